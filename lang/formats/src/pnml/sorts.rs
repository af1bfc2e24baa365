//! The declarations of a high-level net: sorts, their constants, variables and operators.

use indexmap::IndexMap;
use roxmltree::Node;
use rustc_hash::{FxHashMap, FxHashSet};
use syntax::{Span, spelling};

use crate::Problem;
use crate::names::Names;
use crate::xml::Element;

pub(super) struct Declarations<'a> {
    pub text: Vec<(String, Span)>,
    pub values: Names,
    types: Names,
    /// Everything that has an id, and its name here.
    known: FxHashMap<&'a str, (Node<'a, 'a>, String)>,
    /// The names given to sorts that are written in place, by their definitions.
    unnamed: FxHashMap<String, String>,
    dots: FxHashSet<String>,
    /// The partitions that are used as sorts. The elements of any other stand for their constants.
    pub(super) sorted_partitions: FxHashSet<&'a str>,
}

impl<'a> Declarations<'a> {
    pub(super) fn read(
        net: Node<'a, 'a>,
        labels: &[Node<'a, 'a>],
        values: Names,
    ) -> Result<Self, Problem> {
        let lists =
            labels.iter().filter_map(|label| label.child("structure")).flat_map(Element::elements);
        let all: Vec<_> = lists
            .flat_map(|list| {
                if list.name() == "declarations" { list.elements().collect() } else { vec![list] }
            })
            .collect();
        let has_partitions = all.iter().any(|node| node.name() == "partition");
        let uses = net.descendants().take_while(|_| has_partitions).filter_map(|node| {
            node.attribute(if node.name() == "usersort" { "declaration" } else { "refpartition" })
        });
        let mut declarations = Declarations {
            text: Vec::new(),
            values,
            types: Names::of_types(),
            known: FxHashMap::default(),
            unnamed: FxHashMap::default(),
            dots: FxHashSet::from_iter(["unit".into()]),
            sorted_partitions: uses.collect(),
        };
        for node in &all {
            declarations.name(*node)?;
        }
        for node in &all {
            declarations.declare(*node)?;
        }
        Ok(declarations)
    }

    fn name(&mut self, node: Node<'a, 'a>) -> Result<(), Problem> {
        let id = node.required("id")?;
        let is_type = matches!(node.name(), "namedsort" | "partition" | "arbitrarysort");
        let name = if is_type { &mut self.types } else { &mut self.values }
            .fresh(&[node.attribute("name").unwrap_or(id), id]);
        if node.child("dot").is_some() && node.name() == "namedsort" {
            self.dots.insert(spelling(&name));
        }
        self.known.insert(id, (node, spelling(&name)));
        let constants: Vec<_> = node
            .descendants()
            .filter(|inner| matches!(inner.name(), "feconstant" | "partitionelement"))
            .collect();
        let ids = constants
            .iter()
            .map(|constant| constant.required("id"))
            .collect::<Result<Vec<_>, _>>()?;
        // A constant called `3` reads better by its id.
        let wishes = constants.iter().zip(&ids).map(|(constant, id)| {
            (constant.attribute("name").filter(|name| net::is_identifier(name)).unwrap_or(id), *id)
        });
        let names = self.values.assign(&wishes.collect::<Vec<_>>());
        self.known.extend(
            ids.into_iter().zip(constants.into_iter().zip(names.iter().map(|name| spelling(name)))),
        );
        Ok(())
    }

    /// What an attribute of `node` refers to, and its name here.
    pub(super) fn lookup(
        &self,
        node: Node,
        attribute: &str,
    ) -> Result<(Node<'a, 'a>, String), Problem> {
        let id = node.attribute(attribute).unwrap_or("");
        self.known
            .get(id)
            .cloned()
            .ok_or_else(|| Problem::malformed(node.span(), format!("`{id}` is not declared")))
    }

    fn names_of(
        &self,
        nodes: impl Iterator<Item = Node<'a, 'a>>,
        attribute: &str,
    ) -> Result<Vec<String>, Problem> {
        nodes.map(|node| Ok(self.lookup(node, attribute)?.1)).collect()
    }

    pub(super) fn constants_of(&self, element: Node<'a, 'a>) -> Result<Vec<String>, Problem> {
        self.names_of(element.elements(), "declaration")
    }

    fn declare(&mut self, node: Node<'a, 'a>) -> Result<(), Problem> {
        let name = self.lookup(node, "id")?.1;
        let text = match node.name() {
            "namedsort" if self.dots.contains(&name) => return Ok(()),
            "namedsort" => format!("colset {name} = {};", self.definition(node.inner()?)?),
            "partition" if self.sorted_partitions.contains(node.required("id")?) => {
                self.partition(node, &name)?
            }
            "namedoperator" => self.operator(node, &name)?,
            "variabledecl" | "partition" => return Ok(()),
            other => {
                return Err(Problem::unsupported(
                    node.span(),
                    format!("`{name}` is declared as an `{other}`, with no definition"),
                ));
            }
        };
        self.text.push((text, node.span()));
        Ok(())
    }

    /// The sort of the elements, and a function of the same name from a constant to its element.
    fn partition(&mut self, node: Node<'a, 'a>, name: &str) -> Result<String, Problem> {
        let base = self.sort(node.inner()?)?;
        let elements = self.names_of(node.named("partitionelement"), "id")?;
        let mut arms = String::new();
        for (element, class) in node.named("partitionelement").zip(&elements) {
            arms.extend(
                self.constants_of(element)?
                    .iter()
                    .map(|constant| format!("  {constant} => {class},\n")),
            );
        }
        Ok(format!(
            "colset {name} = with {};\nfun {name}(x: {base}): {name} = match x {{\n{arms}}};",
            elements.join(" | ")
        ))
    }

    fn operator(&mut self, node: Node<'a, 'a>, name: &str) -> Result<String, Problem> {
        let mut parameters = Vec::new();
        for parameter in node.named("parameter").flat_map(Element::elements) {
            self.name(parameter)?;
            parameters.push(format!(
                "{}: {}",
                self.lookup(parameter, "id")?.1,
                self.sort(parameter.inner()?)?
            ));
        }
        let body = node
            .child("def")
            .ok_or_else(|| Problem::malformed(node.span(), "this operator has no `def`"))?
            .inner()?;
        Ok(format!(
            "fun {name}({}) = {};",
            parameters.join(", "),
            self.term(body, &mut IndexMap::new())?.text
        ))
    }

    /// What follows the `=` of a `colset`.
    fn definition(&mut self, sort: Node<'a, 'a>) -> Result<String, Problem> {
        let bound = |attribute| {
            sort.required(attribute)?.trim().parse::<i64>().map_err(|_| {
                Problem::malformed(sort.span(), format!("`{attribute}` is no integer"))
            })
        };
        Ok(match sort.name() {
            "cyclicenumeration" | "finiteenumeration" if sort.inner().is_ok() => {
                format!("with {}", self.names_of(sort.elements(), "id")?.join(" | "))
            }
            "finiteintrange" => format!("int with {}..{}", bound("start")?, bound("end")?),
            "natural" => format!("int with 0..{}", i64::MAX),
            "positive" => format!("int with 1..{}", i64::MAX),
            "productsort" if sort.elements().count() > 1 => format!(
                "product {}",
                sort.elements()
                    .map(|part| self.sort(part))
                    .collect::<Result<Vec<_>, _>>()?
                    .join(" * ")
            ),
            "productsort" => self.sort(sort.inner()?)?,
            "usersort" | "dot" | "bool" | "integer" | "string" => self.sort(sort)?,
            other => {
                return Err(Problem::unsupported(sort.span(), format!("this sort is `{other}`")));
            }
        })
    }

    /// The name of a sort. One that is written in place gets a declaration.
    pub(super) fn sort(&mut self, sort: Node<'a, 'a>) -> Result<String, Problem> {
        let definition = match sort.name() {
            "usersort" if self.is_implied_dot(sort) => return Ok("unit".into()),
            "usersort" => {
                return self
                    .lookup(sort, "declaration")
                    .map(|(_, name)| if self.is_dot(&name) { "unit".into() } else { name });
            }
            "dot" => return Ok("unit".into()),
            "integer" => return Ok("int".into()),
            word @ ("bool" | "string") => return Ok(word.into()),
            _ => self.definition(sort)?,
        };
        let name = self.unnamed.entry(definition).or_insert_with_key(|definition| {
            let name = self.types.fresh(&["Sort"]);
            self.text.push((format!("colset {name} = {definition};"), sort.span()));
            name
        });
        Ok(name.clone())
    }

    /// TAPAAL knows the sort `dot` and its value without a declaration.
    pub(super) fn is_implied_dot(&self, user: Node) -> bool {
        user.attribute("declaration") == Some("dot") && !self.known.contains_key("dot")
    }

    pub(super) fn is_dot(&self, sort: &str) -> bool {
        self.dots.contains(sort)
    }
}
