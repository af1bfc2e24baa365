//! What the names of a net of GreatSPN declare. All its nodes share one namespace.

use roxmltree::Node;
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::{Span, spelling};

use super::classes::{Class, Domain};
use super::scalars::Parser;
use crate::Problem;
use crate::names::Names;
use crate::timing;
use crate::xml::Element;

/// The built-in names that expressions rely on, besides those of rates.
const BUILT_IN: [&str; 9] = ["tokens", "max", "abs", "exp", "sqrt", "pow", "succ", "pred", "all"];

/// An attribute that is not blank.
#[derive(Clone, Copy)]
pub(super) struct Label<'a> {
    pub text: &'a str,
    pub span: Span,
    /// Whether the file has just this text there, with no escapes.
    pub is_verbatim: bool,
}

impl<'a> Label<'a> {
    pub(super) fn of(node: Node<'a, 'a>, name: &str) -> Option<Label<'a>> {
        let text = node.attribute(name)?.trim();
        let range = node.attribute_node(name)?.range();
        let written = node.document().input_text().get(range.clone())?;
        let start = written.rfind(text).map(|offset| range.start + offset);
        let range = start.map_or(range, |start| start..start + text.len());
        let span = Span::new(range.start as u32, range.end as u32);
        (!text.is_empty()).then_some(Label { text, span, is_verbatim: start.is_some() })
    }

    pub(super) fn required(node: Node<'a, 'a>, name: &str) -> Result<Label<'a>, Problem> {
        Label::of(node, name).ok_or_else(|| {
            Problem::malformed(node.span(), format!("this `{}` has no `{name}`", node.name()))
        })
    }
}

/// What a name stands for. Texts are names here.
#[derive(Clone)]
pub(super) enum Symbol {
    Place(usize),
    Integer(String),
    Real(String),
    Multiset(String, Domain),
    /// With the position of its class.
    Variable(String, usize),
    Domain(Domain),
}

pub(super) struct Place {
    pub name: String,
    pub domain: Option<Domain>,
}

pub(super) struct Scope<'a> {
    /// The declarations as Tessera text.
    pub text: Vec<(String, Span)>,
    /// Warnings.
    pub doubts: Vec<(Span, String)>,
    pub values: Names,
    pub types: Names,
    pub symbols: FxHashMap<&'a str, Symbol>,
    pub places: Vec<Place>,
    pub classes: Vec<Class<'a>>,
    /// The constants that are priorities. They are fixed on reading, and so are no parameters.
    pub fixed: FxHashMap<&'a str, i64>,
    /// The names here of the functions that have been declared for GreatSPN's.
    functions: FxHashMap<&'static str, String>,
}

impl<'a> Scope<'a> {
    pub(super) fn read(nodes: &[Node<'a, 'a>]) -> Result<Scope<'a>, Problem> {
        let mut scope = Scope {
            text: Vec::new(),
            doubts: Vec::new(),
            values: Names::reserving(&[&BUILT_IN[..], &timing::BUILT_IN].concat()),
            types: Names::of_types(),
            symbols: FxHashMap::default(),
            places: Vec::new(),
            classes: Vec::new(),
            fixed: FxHashMap::default(),
            functions: FxHashMap::default(),
        };
        scope.types.fresh(&["real"]);
        let values = scope.name_values(nodes)?;
        for (node, name) in &values {
            if is_number(*node) {
                let symbol = if is_real(*node)? { Symbol::Real } else { Symbol::Integer };
                scope.symbols.insert(node.required("name")?, symbol(spelling(name)));
            }
        }
        scope.read_classes(nodes)?;
        for (node, name) in values.iter().filter(|(node, _)| !is_number(*node)) {
            scope.add_coloured(*node, name)?;
        }
        let priorities = nodes.iter().filter_map(|node| Some(node.attribute("priority")?.trim()));
        let priorities = FxHashSet::from_iter(priorities);
        for (node, _) in values {
            match node.name() {
                "constant" => scope.declare_constant(node, &priorities)?,
                "template" => scope.declare_template(node)?,
                _ => {}
            }
        }
        Ok(scope)
    }

    /// The nodes that are values in Tessera, with their names there.
    fn name_values(
        &mut self,
        nodes: &[Node<'a, 'a>],
    ) -> Result<Vec<(Node<'a, 'a>, String)>, Problem> {
        let mut seen = FxHashSet::default();
        let mut values = Vec::new();
        let mut wishes = Vec::new();
        for node in nodes.iter().filter(|node| node.name() != "text-box") {
            let name = node.required("name")?;
            if !seen.insert(name) {
                let message = format!("the name `{name}` is used twice");
                return Err(Problem::malformed(node.span(), message));
            }
            if !matches!(node.name(), "transition" | "color-class") {
                values.push(*node);
                wishes.push((name.to_owned(), true));
            }
        }
        Ok(values.into_iter().zip(self.values.fresh_all(&wishes)).collect())
    }

    /// Adds a place, a variable or a constant multiset.
    fn add_coloured(&mut self, node: Node<'a, 'a>, name: &str) -> Result<(), Problem> {
        let domain = Label::of(node, "domain").map(|label| self.domain(label)).transpose()?;
        let symbol = match (node.name(), domain) {
            ("place", domain) => {
                self.places.push(Place { name: name.into(), domain });
                Symbol::Place(self.places.len() - 1)
            }
            ("constant", Some(_)) if is_real(node)? => {
                return Err(Problem::unsupported(node.span(), "this is a multiset of reals"));
            }
            ("constant", Some(domain)) => Symbol::Multiset(spelling(name), domain),
            (_, Some(domain)) if domain.classes.len() == 1 => {
                Symbol::Variable(spelling(name), domain.classes[0])
            }
            _ => {
                let message = "the domain of a variable must be one colour class";
                return Err(Problem::malformed(node.span(), message));
            }
        };
        self.symbols.insert(node.required("name")?, symbol);
        Ok(())
    }

    fn domain(&self, label: Label) -> Result<Domain, Problem> {
        match self.symbols.get(label.text) {
            Some(Symbol::Domain(domain)) => Ok(domain.clone()),
            _ => {
                Err(Problem::malformed(label.span, format!("`{}` is no colour class", label.text)))
            }
        }
    }

    pub(super) fn place(&self, name: &str) -> Option<usize> {
        if let Symbol::Place(at) = self.symbols.get(name)? { Some(*at) } else { None }
    }

    /// A constant that is a plain number becomes a parameter, since GreatSPN's solvers let it be set.
    fn declare_constant(
        &mut self,
        node: Node<'a, 'a>,
        priorities: &FxHashSet<&str>,
    ) -> Result<(), Problem> {
        let id = node.required("name")?;
        let label = Label::required(node, "value")?;
        if priorities.contains(id)
            && let Ok(number) = label.text.parse()
        {
            self.fixed.insert(id, number);
        }
        let is_open = timing::number(label.text).is_some() && !self.fixed.contains_key(id);
        let keyword = if is_open { "param" } else { "val" };
        let declaration = self.definition(id, label)?;
        self.text.push((format!("{keyword} {declaration};"), node.span()));
        Ok(())
    }

    fn declare_template(&mut self, node: Node<'a, 'a>) -> Result<(), Problem> {
        let id = node.required("name")?;
        let label = Label::of(node, "last-binding").unwrap_or_else(|| {
            let message =
                format!("`{id}` has no value in the file, so it is 1 unless `-D` sets it");
            self.doubts.push((node.span(), message));
            Label { text: "1", span: node.span(), is_verbatim: false }
        });
        let declaration = self.definition(id, label)?;
        self.text.push((format!("param {declaration};"), node.span()));
        Ok(())
    }

    /// What follows `val` or `param`.
    fn definition(&mut self, id: &str, label: Label<'a>) -> Result<String, Problem> {
        let symbol = self.symbols.get(id).cloned();
        if let Some(Symbol::Real(name)) = &symbol
            && let Some(number) = timing::number(label.text)
        {
            return Ok(format!("{name} = {}", timing::real(number)));
        }
        let mut parser = Parser::of_constant(label, self)?;
        Ok(match symbol {
            Some(Symbol::Real(name)) => format!("{name}: real = {}", parser.all(Parser::real)?),
            Some(Symbol::Integer(name)) => format!("{name} = {}", parser.all(Parser::count)?),
            Some(Symbol::Multiset(name, domain)) => {
                let tokens = parser.all(|own| own.multiset(&domain))?;
                format!("{name}: multiset<{}> = {}", domain.name, tokens.text)
            }
            _ => return Err(Problem::malformed(label.span, format!("`{id}` is no constant"))),
        })
    }

    /// The name of a function on the integers `a` and `b`, which is declared on its first use. Its
    /// body calls it `$`.
    pub(super) fn function(&mut self, wish: &'static str, body: &str, span: Span) -> String {
        if let Some(name) = self.functions.get(wish) {
            return name.clone();
        }
        let name = self.values.fresh(&[wish]);
        let [a, b] = ["a", "b"].map(|wish| self.values.local(wish, |_| false));
        let body = body.replace("{a}", &a).replace("{b}", &b).replace('$', &name);
        self.text.push((format!("fun {name}({a}: int, {b}: int): int =\n  {body};"), span));
        self.functions.insert(wish, name.clone());
        name
    }
}

fn is_number(node: Node) -> bool {
    node.name() == "template" || (node.name() == "constant" && Label::of(node, "domain").is_none())
}

fn is_real(node: Node) -> Result<bool, Problem> {
    match node.required(if node.name() == "constant" { "consttype" } else { "type" })? {
        "INTEGER" => Ok(false),
        "REAL" => Ok(true),
        other => {
            let what = format!("this `{}` is of the type `{other}`", node.name());
            Err(Problem::unsupported(node.span(), what))
        }
    }
}
