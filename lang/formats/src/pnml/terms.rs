//! The terms of a high-level net, as Tessera expressions.

use indexmap::IndexMap;
use net::{Net, Value};
use roxmltree::Node;

use super::labels::only_term;
use super::sorts::Declarations;
use crate::Problem;
use crate::xml::Element;

/// The built-in names that translated terms use.
pub(super) const BUILT_IN: [&str; 6] = ["all", "empty", "succ", "pred", "without", "length"];

/// The variables that a transition's terms mention, each with its type.
type Variables = IndexMap<String, String>;

pub(super) struct Term {
    pub text: String,
    /// The operator at its top, or nothing if it needs no brackets as an operand.
    operator: &'static str,
    is_multiset: bool,
    /// If it is a fixed number of plain tokens, that number.
    pub dots: Option<i64>,
}

impl Term {
    fn value(text: impl Into<String>) -> Term {
        Term { text: text.into(), operator: "", is_multiset: false, dots: None }
    }

    fn multiset(text: impl Into<String>) -> Term {
        Term { is_multiset: true, ..Term::value(text) }
    }

    fn dot() -> Term {
        Term { dots: Some(1), ..Term::value("()") }
    }

    /// As an operand of `operator`.
    fn under(&self, operator: &str) -> String {
        let rank = |operator| {
            ["||", "&&", "== != < <= > >=", "++", "`"]
                .iter()
                .position(|group| group.split(' ').any(|word| word == operator))
        };
        let is_tighter = rank(self.operator).zip(rank(operator)).is_some_and(|(inner, outer)| {
            inner > outer || (inner == outer && inner != 2 && inner != 4)
        });
        if self.operator.is_empty() || is_tighter {
            self.text.clone()
        } else {
            format!("({})", self.text)
        }
    }

    fn joined(operator: &'static str, mut operands: Vec<Term>) -> Term {
        if operands.len() == 1 {
            return operands.remove(0);
        }
        let text = operands
            .iter()
            .map(|operand| operand.under(operator))
            .collect::<Vec<_>>()
            .join(&format!(" {operator} "));
        let dots = operands.iter().try_fold(0i64, |sum, operand| sum.checked_add(operand.dots?));
        Term {
            text,
            operator,
            is_multiset: operator == "++",
            dots: dots.filter(|_| operator == "++"),
        }
    }
}

fn infix(element: &str) -> Option<&'static str> {
    Some(match element {
        "and" => "&&",
        "or" => "||",
        "imply" => "=>",
        "equality" | "eq" => "==",
        "inequality" | "neq" => "!=",
        "lessthan" | "lt" | "ltp" | "stringlessthan" => "<",
        "lessthanorequal" | "leq" | "stringlessthanorequal" => "<=",
        "greaterthan" | "gt" | "gtp" | "stringgreaterthan" => ">",
        "greaterthanorequal" | "geq" | "contains" | "stringgreaterthanorequal" => ">=",
        "add" => "++",
        "addition" => "+",
        "subtraction" => "-",
        "mult" => "*",
        "div" => "/",
        "mod" => "%",
        "stringconcatenation" => "^^",
        _ => return None,
    })
}

impl<'a> Declarations<'a> {
    pub(super) fn term(
        &mut self,
        node: Node<'a, 'a>,
        variables: &mut Variables,
    ) -> Result<Term, Problem> {
        // Some tools wrap a term in more of these than the standard has.
        if node.name() == "subterm" {
            let inner = only_term(node)?.map_or_else(|| node.inner(), Ok)?;
            return self.term(inner, variables);
        }
        let mut operands = Vec::new();
        for operand in node.named("subterm") {
            operands.push(self.term(operand, variables)?);
        }
        let number = || {
            node.required("value")?
                .trim()
                .parse::<i64>()
                .map_err(|_| Problem::malformed(node.span(), "the value is no integer"))
        };
        Ok(match (node.name(), &operands[..]) {
            ("variable", []) => {
                let (declaration, name) = self.lookup(node, "refvariable")?;
                variables.insert(name.clone(), self.sort(declaration.inner()?)?);
                Term::value(name)
            }
            ("dotconstant", []) => Term::dot(),
            ("booleanconstant", []) => {
                Term::value(matches!(node.required("value")?, "true" | "1").to_string())
            }
            ("numberconstant" | "finiteintrangeconstant", []) => Term::value(number()?.to_string()),
            ("stringconstant", []) => {
                let text =
                    node.attribute("value").or_else(|| node.child("value")?.text()).unwrap_or("");
                Term::value(Net::default().show(&Value::Str(text.to_owned().into())))
            }
            ("useroperator", []) if self.is_implied_dot(node) => Term::dot(),
            ("ltp" | "gtp", _) if node.descendants().any(|inner| self.is_class(inner)) => {
                let what = "this compares the elements of a partition that is the sort of nothing";
                return Err(Problem::unsupported(node.span(), what));
            }
            ("useroperator", _) => self.user_operator(node, &operands)?,
            ("all", []) => match self.sort(node.inner()?)? {
                sort if self.is_dot(&sort) => Term::dot(),
                sort => Term::multiset(format!("all({sort})")),
            },
            ("empty", []) => Term { dots: Some(0), ..Term::multiset("empty") },
            ("successor" | "predecessor", [value]) => self.neighbour(node, value)?,
            ("not", [operand]) => Term::value(format!("!{}", operand.under("!"))),
            ("stringlength", [text]) => Term::value(format!("length({})", text.text)),
            ("cardinality", [tokens]) => Term::value(format!("#({} ++ empty)", tokens.under("++"))),
            ("cardinalityof", [tokens, colour]) => {
                let each = self.binder("each");
                Term::value(format!(
                    "count({each} in {} ++ empty: {each} == {})",
                    tokens.under("++"),
                    colour.under("==")
                ))
            }
            ("partitionelementof", [constant]) => {
                Term::value(format!("{}({})", self.lookup(node, "refpartition")?.1, constant.text))
            }
            ("tuple" | "numberof", [_]) => operands.remove(0),
            ("tuple", [_, ..]) => self.tuple(&operands),
            ("numberof" | "scalarproduct", [_, _, ..]) => {
                scaled(operands.remove(0), Term::joined("++", operands))
            }
            ("subtract", [first, rest @ ..]) => {
                Term::multiset(rest.iter().fold(first.text.clone(), |left, part| {
                    format!("without({left}, {})", part.text)
                }))
            }
            (word, [_, rest @ ..])
                if let Some(operator) = infix(word).filter(|operator| {
                    rest.len() == 1 || matches!(*operator, "&&" | "||" | "++")
                }) =>
            {
                Term::joined(operator, operands)
            }
            (other, _) => {
                return Err(Problem::unsupported(
                    node.span(),
                    format!("this term is `{other}` with {} operands", operands.len()),
                ));
            }
        })
    }

    /// A variable for a loop, which hides no name of the net.
    pub(super) fn binder(&mut self, wish: &str) -> String {
        self.values.local(wish, |_| false)
    }

    /// Whether a term is an element of a partition that stands for its constants.
    fn is_class(&self, term: Node) -> bool {
        let Ok((declaration, _)) = self.lookup(term, "declaration") else { return false };
        let partition = declaration.parent().and_then(|partition| partition.attribute("id"));
        declaration.name() == "partitionelement"
            && partition.is_some_and(|id| !self.sorted_partitions.contains(id))
    }

    fn user_operator(&mut self, node: Node<'a, 'a>, operands: &[Term]) -> Result<Term, Problem> {
        let (declaration, name) = self.lookup(node, "declaration")?;
        Ok(match declaration.name() {
            // TAPAAL names the one value of the dot sort by the sort.
            "namedsort" if self.is_dot(&name) => Term::dot(),
            "partitionelement" if self.is_class(node) => Term::joined(
                "++",
                self.constants_of(declaration)?.into_iter().map(Term::value).collect(),
            ),
            "namedoperator" => Term::value(format!(
                "{name}({})",
                operands.iter().map(|operand| operand.text.as_str()).collect::<Vec<_>>().join(", ")
            )),
            _ => Term::value(name),
        })
    }

    /// A number does not know the range that it wraps round in, so its neighbour is worked out here.
    fn neighbour(&mut self, node: Node<'a, 'a>, value: &Term) -> Result<Term, Problem> {
        let is_next = node.name() == "successor";
        let range = node.descendants().find(|inner| inner.name() == "finiteintrange");
        let ends = range.and_then(|range| {
            Some((
                range.attribute("start")?.parse::<i64>().ok()?,
                range.attribute("end")?.parse::<i64>().ok()?,
            ))
        });
        Ok(Term::value(match (value.text.parse::<i64>().ok().zip(ends), is_next) {
            (Some((number, (start, end))), true) => {
                (if number >= end { start } else { number + 1 }).to_string()
            }
            (Some((number, (start, end))), false) => {
                (if number <= start { end } else { number - 1 }).to_string()
            }
            (None, _) => format!("{}({})", if is_next { "succ" } else { "pred" }, value.text),
        }))
    }

    /// A tuple with multisets among its components is the multiset of all their combinations.
    fn tuple(&mut self, parts: &[Term]) -> Term {
        let mut binders = Vec::new();
        let mut components = Vec::new();
        for (at, part) in parts.iter().enumerate() {
            if part.is_multiset {
                let name = self.binder(&format!("_{at}"));
                binders.push(format!("{name} in {}", part.text));
                components.push(name);
            } else {
                components.push(part.text.clone());
            }
        }
        let tuple = format!("({})", components.join(", "));
        if binders.is_empty() {
            Term::value(tuple)
        } else {
            Term::multiset(format!("{{{tuple} for {}}}", binders.join(", ")))
        }
    }
}

fn scaled(count: Term, tokens: Term) -> Term {
    if count.text == "1" {
        return tokens;
    }
    let dots =
        tokens.dots.zip(count.text.parse().ok()).and_then(|(dots, times)| dots.checked_mul(times));
    Term {
        text: format!("{}`{}", count.under("`"), tokens.under("`")),
        operator: "`",
        is_multiset: true,
        dots,
    }
}
