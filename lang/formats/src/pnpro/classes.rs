//! Colour classes, their static subclasses, and the domains that are products of them.
//!
//! A class of one range, `p{1..N}`, becomes an `index`. In any other, a range with numbers for
//! bounds is spelt out, and one with a parameter becomes a constructor of a `union`.

use roxmltree::Node;
use syntax::{Span, spelling};

use super::scalars::{Kind, Parser};
use super::scope::{Label, Scope, Symbol};
use crate::Problem;
use crate::blueprint::Tokens;
use crate::xml::Element;

/// A longer range is not spelt out.
const MOST_LISTED: i64 = 1_000;

/// A class, or a product of classes.
#[derive(Clone, PartialEq)]
pub(super) struct Domain {
    pub name: String,
    pub classes: Vec<usize>,
}

pub(super) struct Class<'a> {
    pub id: &'a str,
    pub name: String,
    pub is_circular: bool,
    pub subclasses: Vec<Subclass<'a>>,
}

pub(super) struct Subclass<'a> {
    pub id: Option<&'a str>,
    colours: Colours<'a>,
}

enum Colours<'a> {
    /// Each with its name here.
    Listed(Vec<(String, String)>),
    Range {
        prefix: &'a str,
        constructor: String,
        first: Tokens,
        last: Tokens,
    },
}

impl Subclass<'_> {
    /// The condition that a colour belongs to it.
    pub(super) fn has(&self, colour: &str) -> String {
        match &self.colours {
            Colours::Listed(all) if all.len() == 1 => format!("{colour} == {}", all[0].1),
            Colours::Listed(all) => {
                let ends = [all.first(), all.last()].map(|end| end.map_or("", |(_, name)| name));
                format!("({} <= {colour} && {colour} <= {})", ends[0], ends[1])
            }
            Colours::Range { constructor, .. } => {
                format!("(match {colour} {{ {constructor}(_) => true, _ => false }})")
            }
        }
    }

    fn colour(&self, id: &str) -> Option<String> {
        match &self.colours {
            Colours::Listed(all) => {
                all.iter().find(|(own, _)| own == id).map(|(_, name)| name.clone())
            }
            Colours::Range { prefix, constructor, first, last } => {
                let number: i64 = id.strip_prefix(prefix)?.parse().ok()?;
                let is_below = matches!(first, Tokens::Plain(first) if number < *first);
                let is_above = matches!(last, Tokens::Plain(last) if number > *last);
                (!is_below && !is_above).then(|| format!("{constructor}({number})"))
            }
        }
    }
}

impl Class<'_> {
    /// What a name may stand for. There are several where parameters decide on its subclass.
    pub(super) fn colours_named(&self, id: &str) -> Vec<String> {
        self.subclasses.iter().filter_map(|subclass| subclass.colour(id)).collect()
    }
}

impl<'a> Scope<'a> {
    pub(super) fn read_classes(&mut self, nodes: &[Node<'a, 'a>]) -> Result<(), Problem> {
        let mut products = Vec::new();
        for node in nodes.iter().filter(|node| node.name() == "color-class") {
            let id = node.required("name")?;
            let name = spelling(&self.types.fresh(&[id]));
            let label = Label::required(*node, "definition")?;
            if !label.text.contains('{') {
                products.push((id, name, label));
                continue;
            }
            let mut class = Class { id, name, is_circular: false, subclasses: Vec::new() };
            Parser::of_constant(label, self)?.all(|parser| parser.class(&mut class))?;
            self.declare_class(&mut class, node.span());
            let domain = Domain { name: class.name.clone(), classes: vec![self.classes.len()] };
            self.symbols.insert(id, Symbol::Domain(domain));
            self.classes.push(class);
        }
        for (id, name, label) in products {
            let factors = label.text.split('*').map(str::trim).map(|factor| {
                self.classes.iter().position(|class| class.id == factor).ok_or_else(|| {
                    Problem::malformed(label.span, format!("`{factor}` is no simple colour class"))
                })
            });
            let classes = factors.collect::<Result<Vec<_>, _>>()?;
            let factors = Vec::from_iter(classes.iter().map(|at| self.classes[*at].name.as_str()));
            let keyword = if classes.len() > 1 { "product " } else { "" };
            let text = format!("colset {name} = {keyword}{};", factors.join(" * "));
            self.text.push((text, label.span));
            self.symbols.insert(id, Symbol::Domain(Domain { name, classes }));
        }
        Ok(())
    }

    /// Names the colours, and writes the colour set.
    fn declare_class(&mut self, class: &mut Class, span: Span) {
        let is_divided = class.subclasses.len() > 1;
        let mut cases = Vec::new();
        let mut index = None;
        let mut is_union = false;
        for Subclass { colours, .. } in &mut class.subclasses {
            if let Colours::Range { prefix, first, last, .. } = colours
                && let (Tokens::Plain(first), Tokens::Plain(last)) = (first, last)
                && is_divided
                && *last - *first < MOST_LISTED
            {
                let all = (*first..=*last).map(|at| (format!("{prefix}{at}"), String::new()));
                *colours = Colours::Listed(all.collect());
            }
            match colours {
                Colours::Listed(all) => {
                    for (id, name) in all {
                        *name = spelling(&self.values.fresh(&[id]));
                        cases.push(name.clone());
                    }
                }
                Colours::Range { prefix, constructor, first, last } => {
                    let wish = if prefix.is_empty() { class.id } else { prefix };
                    *constructor = spelling(&self.values.fresh(&[wish]));
                    if is_divided {
                        let range = spelling(&self.types.fresh(&[&format!("{}_{wish}", class.id)]));
                        let text = format!("colset {range} = int with {first}..{last};");
                        self.text.push((text, span));
                        cases.push(format!("{constructor}: {range}"));
                        is_union = true;
                    } else {
                        index = Some(format!("index {constructor} with {first}..{last}"));
                    }
                }
            }
        }
        let definition = match index {
            Some(index) => index,
            None if is_union => format!("union {}", cases.join(" + ")),
            None => format!("with {}", cases.join(" | ")),
        };
        self.text.push((format!("colset {} = {definition};", class.name), span));
    }
}

impl<'a> Parser<'a, '_> {
    fn class(&mut self, class: &mut Class<'a>) -> Result<(), Problem> {
        while let Some(word) = self.cursor.take_if(|token| {
            matches!(token.text, "circular" | "ordered" | "unordered" | "enum" | "agent")
        }) {
            if word.text != "agent" {
                class.is_circular = matches!(word.text, "circular" | "ordered");
            }
        }
        loop {
            let colours = self.colours()?;
            let id = if self.cursor.eat("is") { Some(self.name()?.text) } else { None };
            class.subclasses.push(Subclass { id, colours });
            if !self.cursor.eat("+") {
                return Ok(());
            }
        }
    }

    fn colours(&mut self) -> Result<Colours<'a>, Problem> {
        let span = self.cursor.span();
        let prefix = self.cursor.take(Kind::Name).map(|token| token.text);
        self.cursor.expect("{")?;
        let is_range = self.cursor.ahead(1).is_some_and(|token| token.text == "..");
        let colours = if is_range || prefix.is_some() {
            let first = self.count()?;
            self.cursor.expect("..")?;
            let last = self.count()?;
            if matches!((&first, &last), (Tokens::Plain(first), Tokens::Plain(last)) if first > last)
            {
                return Err(Problem::malformed(span, "this range of colours is empty"));
            }
            Colours::Range { prefix: prefix.unwrap_or(""), constructor: String::new(), first, last }
        } else {
            let names = self.separated(|own| Ok((own.name()?.text.to_owned(), String::new())))?;
            Colours::Listed(names)
        };
        self.cursor.expect("}")?;
        Ok(colours)
    }
}
