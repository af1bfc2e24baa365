//! The declarations of a net of CPN Tools. Colour sets and variables stand in the file as elements.

use roxmltree::Node;
use syntax::spelling;

use super::ml::{Colours, Source, Translator, Type};
use crate::Problem;
use crate::xml::Element;

/// One that cannot be translated is an error only where it is used.
pub(super) fn declare_all(block: Node, ml: &mut Translator) -> Result<(), Problem> {
    for node in block.elements() {
        let names = || node.named("id").map(Element::words);
        match node.name() {
            "block" => declare_all(node, ml)?,
            "ml" => ml.declare(Source::of(node))?,
            "color" => {
                let name = names().next().unwrap_or("");
                let colours = Declaration { ml, node, name }.translate();
                ml.colour_sets.insert(name.into(), colours);
            }
            "var" => {
                let set =
                    node.child("type").and_then(|ty| ty.child("id")).map_or("", Element::words);
                for name in names() {
                    ml.add_variable(name, set, node.span());
                }
            }
            "globref" => {
                let problem = |name| {
                    Problem::unsupported(node.span(), format!("`{name}` is a reference variable"))
                };
                for name in names() {
                    ml.add_broken(name, problem(name));
                }
            }
            "use" => {
                return Err(Problem::unsupported(
                    node.span(),
                    "the net loads ML from another file",
                ));
            }
            "id" => {}
            other => {
                let message = format!("declarations of the kind `{other}` are left out");
                ml.blueprint.note_once(node.span(), message);
            }
        }
    }
    Ok(())
}

struct Declaration<'d, 'a> {
    ml: &'d mut Translator,
    node: Node<'a, 'a>,
    name: &'a str,
}

impl<'a> Declaration<'_, 'a> {
    fn translate(mut self) -> Result<Colours, Problem> {
        let form = self
            .node
            .elements()
            .find(|form| !matches!(form.name(), "id" | "timed" | "layout" | "declare"));
        let form = form.ok_or_else(|| {
            Problem::malformed(
                self.node.span(),
                format!("the colour set `{}` has no definition", self.name),
            )
        })?;
        let name = spelling(&self.ml.type_names.fresh(&[self.name]));
        let (text, ty) = self.definition(form, &name)?;
        self.ml.blueprint.prologue.push((format!("colset {name} = {text};"), self.node.span()));
        Ok(Colours { name, ty, timed: self.node.child("timed").map(Element::span) })
    }

    fn part(&mut self, id: Node) -> Result<(String, Type), Problem> {
        self.ml.colours(id.words(), id.span()).map(|found| (found.name, found.ty))
    }

    /// `low..high` from the first two expressions in an element.
    fn range(&mut self, node: Node, ty: &Type) -> Result<String, Problem> {
        let ends = node
            .named("ml")
            .map(|end| self.ml.value(Source::of(end), ty))
            .collect::<Result<Vec<_>, _>>()?;
        match &ends[..] {
            [low, high, ..] => Ok(format!("{low}..{high}")),
            _ => Err(Problem::malformed(node.span(), "expected the two ends of a range")),
        }
    }

    fn restricted(&mut self, base: String, form: Node, ends: &Type) -> Result<String, Problem> {
        let Some(with) = form.child("with") else { return Ok(base) };
        let lengths = with
            .child("and")
            .or(form.child("and"))
            .map(|and| self.range(and, &Type::Int))
            .transpose()?;
        Ok(format!(
            "{base} with {}{}",
            self.range(with, ends)?,
            lengths.map_or(String::new(), |range| format!(" and {range}"))
        ))
    }

    fn definition(&mut self, form: Node, name: &str) -> Result<(String, Type), Problem> {
        let own = Type::Named(name.into());
        let first = form.child("id").unwrap_or(form);
        let synonyms = Vec::from_iter(
            form.child("with").iter().flat_map(|with| with.named("id")).map(Element::words),
        );
        Ok(match form.name() {
            "unit" => {
                for word in synonyms.iter() {
                    self.ml.add_synonym(word, "()", Type::Unit);
                }
                ("unit".into(), Type::Unit)
            }
            "bool" => {
                for (word, text) in synonyms.iter().zip(["false", "true"]) {
                    self.ml.add_synonym(word, text, Type::Bool);
                }
                ("bool".into(), Type::Bool)
            }
            "int" | "intinf" => (self.restricted("int".into(), form, &Type::Int)?, Type::Int),
            "string" => (self.restricted("string".into(), form, &Type::Str)?, Type::Str),
            "enum" => {
                let all = Vec::from_iter(
                    form.named("id").map(|id| self.ml.add_constructor(id.words(), None, &own)),
                );
                (format!("with {}", all.join(" | ")), own)
            }
            "index" => {
                let range = self.range(form, &Type::Int)?;
                (
                    format!(
                        "index {} with {range}",
                        self.ml.add_constructor(first.words(), Some(Type::Int), &own)
                    ),
                    own,
                )
            }
            "product" => {
                let (names, types): (Vec<_>, _) =
                    form.named("id").map(|id| self.part(id)).collect::<Result<_, _>>()?;
                (format!("product {}", names.join(" * ")), Type::Tuple(types))
            }
            "record" => self.record(form, name)?,
            "list" => {
                let (item, ty) = self.part(first)?;
                (self.restricted(format!("list {item}"), form, &Type::Int)?, Type::List(ty.into()))
            }
            "union" => {
                let mut all = Vec::new();
                for field in form.named("unionfield") {
                    let (set, ty) =
                        field.child("type").map(|ty| self.part(ty.inner()?)).transpose()?.unzip();
                    let constructor = self.ml.add_constructor(field.inner()?.words(), ty, &own);
                    all.push(
                        set.map_or(constructor.clone(), |set| format!("{constructor}: {set}")),
                    );
                }
                (format!("union {}", all.join(" + ")), own)
            }
            "subset" => {
                let (base, ty) = self.part(first)?;
                let how = form.child("by").or(form.child("with")).unwrap_or(form);
                let source = Source::of(how.child("ml").unwrap_or(how));
                let choice = match how.name() {
                    "by" => format!("by {}", self.ml.predicate(source, &ty)?),
                    _ => format!("with {}", self.ml.value(source, &Type::List(ty.clone().into()))?),
                };
                (format!("subset {base} {choice}"), ty)
            }
            "alias" => self.part(first)?,
            other => {
                return Err(Problem::unsupported(
                    form.span(),
                    format!("the colour set `{}` is `{other}`", self.name),
                ));
            }
        })
    }

    /// In ML, records with the same fields are one type, so a second is an alias of the first.
    fn record(&mut self, form: Node, name: &str) -> Result<(String, Type), Problem> {
        let mut fields = std::collections::BTreeMap::new();
        let mut texts = Vec::new();
        for field in form.named("recordfield") {
            let label = field.inner()?;
            let set = field.elements().last().unwrap_or(field);
            let (set, ty) = self.part(set)?;
            texts.push(format!("{}: {set}", spelling(label.words())));
            fields.insert(label.words().to_owned(), ty);
        }
        let text = format!("record {}", texts.join(" * "));
        texts.sort();
        if let Some((twin, _)) = self
            .ml
            .records
            .iter()
            .find(|(_, other)| other.fields == fields && other.written == texts)
        {
            return Ok((twin.clone(), Type::Named(twin.clone())));
        }
        self.ml.records.insert(name.into(), super::ml::Record { fields, written: texts });
        Ok((text, Type::Named(name.into())))
    }
}
