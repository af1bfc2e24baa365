//! The declarations of a net of CPN Tools. Colour sets and variables stand in the file as elements.

use std::rc::Rc;

use roxmltree::Node;

use super::colour_functions;
use super::ml::{Colours, Source, Symbol, Translator, Type};
use crate::Problem;
use crate::xml::Element;

/// One that cannot be translated is an error only where it is used.
pub(super) fn declare_all(block: Node, ml: &mut Translator) {
    for node in block.elements() {
        let names = || node.named("id").map(Element::words);
        let code = || Source::of(node.child("ml").unwrap_or(node));
        match node.name() {
            "block" => declare_all(node, ml),
            "ml" => ml.declare(Source::of(node)),
            "color" => declare_colour_set(node, names().next().unwrap_or(""), ml),
            "var" => {
                let set =
                    node.child("type").and_then(|ty| ty.child("id")).map_or("", Element::words);
                for name in names() {
                    ml.add_variable(name, set, node.span());
                }
            }
            "globref" => {
                for name in names() {
                    ml.declare_reference(name, code());
                }
            }
            "use" => ml.declare_use(code()),
            "id" => {}
            other => {
                let message = format!("declarations of the kind `{other}` are left out");
                ml.blueprint.note_once(node.span(), message);
            }
        }
    }
}

fn declare_colour_set(node: Node, name: &str, ml: &mut Translator) {
    let is_form = |form: &Node| !matches!(form.name(), "id" | "timed" | "layout" | "declare");
    let Some(form) = node.elements().find(is_form) else {
        let message = format!("the colour set `{name}` has no definition");
        return ml.add_colour_set(name, Err(Problem::malformed(node.span(), message)), node.span());
    };
    let (symbol, own) = ml.begin_colour_set(name);
    let mut declaration = Declaration { ml, name, symbol, is_in_order: true };
    let translated = declaration.definition(form).map(|(definition, ty)| {
        let timed = node.child("timed").map(Element::span);
        (Colours { symbol, name: own, ty, timed, is_in_order: declaration.is_in_order }, definition)
    });
    if let Err(problem) = &translated {
        let fields = form.named("unionfield").chain((form.name() == "index").then_some(form));
        for constructor in fields.filter_map(|field| field.child("id")) {
            ml.add_broken_constructor(constructor.words(), problem.clone());
        }
    }
    let is_sound = translated.is_ok();
    ml.add_colour_set(name, translated, node.span());
    if is_sound {
        ml.declare_library(&colour_functions::structure(name, form));
    }
}

struct Declaration<'d, 'f> {
    ml: &'d mut Translator<'f>,
    name: &'d str,
    symbol: Symbol,
    /// Whether CPN Tools is known to list its values as Tessera does.
    is_in_order: bool,
}

impl Declaration<'_, '_> {
    fn part(&mut self, id: Node) -> Result<Rc<Colours>, Problem> {
        let part = self.ml.colours(id.words(), id.span())?;
        self.is_in_order &= part.is_in_order;
        Ok(part)
    }

    /// The first two expressions in an element.
    fn ends(&mut self, node: Node, ty: &Type) -> Result<[String; 2], Problem> {
        let ends = node.named("ml").take(2).map(|end| self.ml.constant(Source::of(end), ty));
        let ends = ends.collect::<Result<Vec<_>, _>>()?.try_into();
        ends.map_err(|_| Problem::malformed(node.span(), "expected the two ends of a range"))
    }

    fn range(&mut self, node: Node, ty: &Type) -> Result<String, Problem> {
        Ok(self.ends(node, ty)?.join(".."))
    }

    fn restricted(&mut self, base: &str, form: Node, ends: &Type) -> Result<String, Problem> {
        let Some(with) = form.child("with") else { return Ok(base.into()) };
        let mut text = format!("{base} with {}", self.range(with, ends)?);
        if let Some(lengths) = with.child("and").or(form.child("and")) {
            text += &format!(" and {}", self.range(lengths, &Type::INT)?);
        }
        Ok(text)
    }

    /// The text after `=`, and the type.
    fn definition(&mut self, form: Node) -> Result<(String, Type), Problem> {
        let own = Type::named(self.symbol);
        let first = form.child("id").unwrap_or(form);
        let synonyms = form.named("with").flat_map(|with| with.named("id")).map(Element::words);
        self.is_in_order = !matches!(form.name(), "string" | "list" | "subset" | "record");
        Ok(match form.name() {
            "unit" => {
                for word in synonyms {
                    self.ml.add_synonym(word, "()", Type::UNIT);
                }
                ("unit".into(), Type::UNIT)
            }
            "bool" => {
                for (word, text) in synonyms.zip(["false", "true"]) {
                    self.ml.add_synonym(word, text, Type::BOOL);
                }
                ("bool".into(), Type::BOOL)
            }
            "int" => (self.restricted("int", form, &Type::INT)?, Type::INT),
            "intinf" | "time" => {
                self.ml.allow_large_integers();
                (self.restricted("int", form, &Type::INT)?, Type::INT)
            }
            "real" if let Some(with) = form.child("with") => {
                let [low, high] = self.ends(with, &Type::REAL)?;
                let body = format!("{low} <= _value && _value <= {high}");
                let test = self.ml.test_function(body, &Type::REAL, form.span());
                (format!("subset real by {test}"), Type::REAL)
            }
            "real" => ("real".into(), Type::REAL),
            "string" => (self.restricted("string", form, &Type::STR)?, Type::STR),
            "enum" => {
                let all = form.named("id").map(Element::words);
                let all = all.map(|name| self.ml.add_constructor(name, None, self.symbol));
                (format!("with {}", Vec::from_iter(all).join(" | ")), own)
            }
            "index" => {
                let range = self.range(form, &Type::INT)?;
                let name = self.ml.add_constructor(first.words(), Some(Type::INT), self.symbol);
                (format!("index {name} with {range}"), own)
            }
            "product" => {
                let parts = form.named("id").map(|id| self.part(id));
                let parts = parts.collect::<Result<Vec<_>, _>>()?;
                let names = Vec::from_iter(parts.iter().map(|part| part.name.as_str()));
                let types = parts.iter().map(|part| part.ty.clone());
                (format!("product {}", names.join(" * ")), Type::tuple(types.collect()))
            }
            "record" => {
                let mut fields = Vec::new();
                for field in form.named("recordfield") {
                    let set = self.part(field.elements().last().unwrap_or(field))?;
                    fields.push((field.inner()?.words(), set));
                }
                let (ty, definition) = self.ml.record(self.symbol, &fields);
                (definition, ty)
            }
            "list" => {
                let item = self.part(first)?;
                let base = format!("list {}", item.name);
                (self.restricted(&base, form, &Type::INT)?, Type::list(item.ty.clone()))
            }
            "union" => {
                let mut all = Vec::new();
                for field in form.named("unionfield") {
                    let set = field.child("type").map(|ty| self.part(ty.inner()?)).transpose()?;
                    let ty = set.as_ref().map(|set| set.ty.clone());
                    let name = self.ml.add_constructor(field.inner()?.words(), ty, self.symbol);
                    all.push(set.map_or(name.clone(), |set| format!("{name}: {}", set.name)));
                }
                (format!("union {}", all.join(" + ")), own)
            }
            "subset" => {
                let base = self.part(first)?;
                let ty = base.ty.clone();
                let how = form.child("by").or(form.child("with")).unwrap_or(form);
                let source = Source::of(how.child("ml").unwrap_or(how));
                let choice = match how.name() {
                    "by" => format!("by {}", self.ml.predicate(source, &ty)?),
                    _ => format!("with {}", self.ml.constant(source, &Type::list(ty.clone()))?),
                };
                (format!("subset {} {choice}", base.name), ty)
            }
            "alias" => self.part(first).map(|other| (other.name.clone(), other.ty.clone()))?,
            other => {
                let what = format!("the colour set `{}` is `{other}`", self.name);
                return Err(Problem::unsupported(form.span(), what));
            }
        })
    }
}
