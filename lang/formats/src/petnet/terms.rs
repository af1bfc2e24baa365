//! The expressions of PetNet and nuXmv, as Tessera text.

use logos::Logos;
use net::ArcKind;
use syntax::Span;

use super::Reader;
use crate::Problem;
use crate::blueprint::Tokens;

#[derive(Logos, Clone, Copy, PartialEq)]
#[logos(skip r"[\s\u{feff}\u{200b}\x1a]+")]
#[logos(skip(r"--[^\n\r]*", allow_greedy = true))]
pub(super) enum Kind {
    #[regex(r"[a-zA-Z_\u{c0}-\u{167f}][a-zA-Z0-9_\u{c0}-\u{167f}]*")]
    Name,
    #[regex(r"[0-9]+")]
    Number,
    #[regex(r"<->|->|<=|>=|!=|:=|\.\.|[-+*/%'’=<>&|^!:;,()\[\]{}]")]
    Sign,
}

pub(super) enum Meaning {
    Constant(String, i64),
    Place(usize),
}

#[derive(Clone, Default)]
pub(super) struct Term {
    pub text: String,
    is_compound: bool,
    is_number: bool,
    /// Of a number that no marking changes.
    pub value: Option<i64>,
    pub may_be_negative: bool,
    /// If it is a place with a constant added or taken away.
    pub shift: Option<(usize, ArcKind, Tokens)>,
    /// The place that it begins with.
    subject: Option<usize>,
    /// If it is one action.
    pub action: Option<Action>,
    /// The place of each action in it.
    pub changes: Vec<usize>,
}

#[derive(Clone)]
pub(super) struct Action {
    pub place: usize,
    pub next: Box<Term>,
    pub span: Span,
}

const PREFIXES: [&str; 13] =
    ["AG", "AF", "AX", "EG", "EF", "EX", "G", "F", "X", "Y", "Z", "H", "O"];
/// From the loosest to the tightest.
const CONNECTIVES: [&[&str]; 5] =
    [&["->"], &["<->"], &["|", "^", "xor", "xnor"], &["&"], &["U", "V", "S", "T"]];
const CONJUNCTION: usize = 3;

impl Term {
    fn number(text: String, value: Option<i64>) -> Term {
        Term {
            text,
            is_number: true,
            value,
            may_be_negative: value.is_some_and(|value| value < 0),
            ..Term::default()
        }
    }

    fn truth(text: String, parts: &[&Term]) -> Term {
        Term {
            text,
            is_compound: true,
            changes: parts.iter().flat_map(|part| part.changes.clone()).collect(),
            ..Term::default()
        }
    }

    fn operand(&self) -> String {
        if self.is_compound { format!("({})", self.text) } else { self.text.clone() }
    }

    pub(super) fn tokens(&self) -> Tokens {
        self.text
            .parse()
            .ok()
            .filter(|count| *count >= 0)
            .map_or_else(|| Tokens::Text(self.text.clone()), Tokens::Plain)
    }
}

fn connect(sign: &str, left: &Term, right: &Term) -> Term {
    let a = left.operand();
    let b = right.operand();
    let text = match sign {
        "->" => format!("{a} => {b}"),
        "<->" | "xnor" => format!("{a} <=> {b}"),
        "^" | "xor" => format!("!({a} <=> {b})"),
        "T" => format!("!(!{a} S !{b})"),
        "V" => format!("{a} R {b}"),
        _ => format!("{a} {sign} {b}"),
    };
    Term::truth(text, &[left, right])
}

/// With `&&` or `||`, and without nesting.
fn joined(sign: &str, mut all: Vec<Term>) -> Term {
    if all.len() == 1 {
        return all.remove(0);
    }
    Term::truth(
        Vec::from_iter(all.iter().map(Term::operand)).join(&format!(" {sign} ")),
        &Vec::from_iter(&all),
    )
}

impl Reader<'_> {
    pub(super) fn formula(&mut self) -> Result<Term, Problem> {
        self.connected(0, None)
    }

    /// The conjuncts of an event.
    pub(super) fn statements(&mut self) -> Result<Vec<Term>, Problem> {
        let all = self.conjuncts()?;
        if CONNECTIVES.concat().contains(&self.cursor.text()) {
            return Ok(vec![self.connected(0, Some(joined("&&", all)))?]);
        }
        Ok(all)
    }

    fn conjuncts(&mut self) -> Result<Vec<Term>, Problem> {
        let mut all = vec![self.connected(CONJUNCTION + 1, None)?];
        while self.cursor.eat("&") {
            all.push(self.connected(CONJUNCTION + 1, None)?);
        }
        Ok(all)
    }

    /// `first` is a conjunction that has been read already.
    fn connected(&mut self, level: usize, first: Option<Term>) -> Result<Term, Problem> {
        if level == CONJUNCTION {
            return first.map_or_else(|| self.conjuncts().map(|all| joined("&&", all)), Ok);
        }
        if level == CONNECTIVES.len() {
            return self.prefixed();
        }
        let mut all = vec![self.connected(level + 1, first)?];
        let mut depth = None;
        while let Some(sign) = self.cursor.take_if(|token| CONNECTIVES[level].contains(&token.text))
        {
            if sign.text == "|" {
                all.push(self.connected(level + 1, None)?);
                continue;
            }
            depth = depth.or(Some(self.cursor.descend()?));
            let right = self.connected(if level == 0 { 0 } else { level + 1 }, None)?;
            all = vec![connect(sign.text, &joined("||", all), &right)];
        }
        if let Some(depth) = depth {
            self.cursor.rise_to(depth);
        }
        Ok(joined("||", all))
    }

    fn prefixed(&mut self) -> Result<Term, Problem> {
        let depth = self.cursor.descend()?;
        let word = self.cursor.text();
        let is_operator = self.is_in_property && !self.meanings.contains_key(word);
        let term =
            if (word == "!" || is_operator && PREFIXES.contains(&word)) && self.cursor.eat(word) {
                let inner = self.prefixed()?;
                let text = match word {
                    "Z" => format!("!(Y !{})", inner.operand()),
                    "!" => format!("!{}", inner.operand()),
                    _ => format!("{word} {}", inner.operand()),
                };
                Term::truth(text, &[&inner])
            } else if is_operator && matches!(word, "A" | "E") && self.cursor.eat(word) {
                self.cursor.expect("[")?;
                let inner = self.until()?;
                self.cursor.expect("]")?;
                Term::truth(format!("{word}[{inner}]"), &[])
            } else {
                self.statement()?
            };
        self.cursor.rise_to(depth);
        Ok(term)
    }

    /// Inside `A[…]`, `U` binds loosest.
    fn until(&mut self) -> Result<String, Problem> {
        let mut depth = 0;
        let is_until = |skip: &usize| {
            let text = self.cursor.ahead(*skip).map_or("U", |token| token.text);
            depth += i32::from(matches!(text, "(" | "[")) - i32::from(matches!(text, ")" | "]"));
            depth < 0 || (depth == 0 && text == "U") || self.cursor.ahead(*skip).is_none()
        };
        let skip = (0..).find(is_until).unwrap_or(0);
        self.cursor.rename(skip, "U", "until");
        let hold = self.formula()?;
        if !self.cursor.eat("until") {
            return Err(self.cursor.unexpected("`U`"));
        }
        Ok(format!("{} U {}", hold.operand(), self.formula()?.operand()))
    }

    /// A comparison, or in an event an action.
    fn statement(&mut self) -> Result<Term, Problem> {
        let span = self.cursor.span();
        let left = self.sum()?;
        let is_bare = !left.is_compound && !self.is_in_property;
        let next = if let Some(sign) =
            self.cursor.take_if(|token| matches!(token.text, "=" | "!=" | "<" | "<=" | ">" | ">="))
        {
            let sign = if sign.text == "=" { "==" } else { sign.text };
            let right = self.sum()?;
            let side =
                |term: &Term| if term.is_number { term.text.clone() } else { term.operand() };
            return Ok(Term::truth(
                format!("{} {sign} {}", side(&left), side(&right)),
                &[&left, &right],
            ));
        } else if is_bare && (self.cursor.eat("'") || self.cursor.eat("’")) {
            self.cursor.expect("=")?;
            self.sum()?
        } else if !left.is_number
            || self.cursor.text() == ")"
                && (is_bare || self.is_in_property || self.is_arithmetic_bracket())
        {
            return Ok(left);
        } else if is_bare || self.is_in_property {
            return Err(self.cursor.unexpected("a comparison"));
        } else {
            left.clone()
        };
        let place = left
            .subject
            .ok_or_else(|| Problem::malformed(span, "an action must begin with a place"))?;
        let text = format!("{} == {}", self.next_of(place), next.text);
        Ok(Term {
            changes: vec![place],
            action: Some(Action { place, next: next.into(), span }),
            ..Term::truth(text, &[])
        })
    }

    /// Whether the brackets that close here are an operand of arithmetic or of a comparison.
    fn is_arithmetic_bracket(&self) -> bool {
        let after = (0..).map_while(|skip| self.cursor.ahead(skip)).find(|token| token.text != ")");
        after.is_some_and(|token| {
            matches!(
                token.text,
                "+" | "-" | "*" | "/" | "%" | "mod" | "=" | "!=" | "<" | "<=" | ">" | ">="
            )
        })
    }

    pub(super) fn sum(&mut self) -> Result<Term, Problem> {
        self.arithmetic(&["+", "-"], |this| this.arithmetic(&["*", "/", "%", "mod"], Reader::atom))
    }

    fn arithmetic(
        &mut self,
        signs: &[&str],
        operand: fn(&mut Self) -> Result<Term, Problem>,
    ) -> Result<Term, Problem> {
        let mut left = operand(self)?;
        let mut is_first = true;
        while let Some(sign) = self.cursor.take_if(|token| signs.contains(&token.text)) {
            let is_short = !self.is_in_property && signs[0] == "+" && !self.begins_operand();
            let right =
                if is_short { Term::number("1".into(), Some(1)) } else { self.numeric(operand)? };
            let own = if is_first { left.operand() } else { left.text.clone() };
            left = self.calculate(sign.text, own, &left, &right, sign.span);
            is_first = false;
        }
        Ok(left)
    }

    fn begins_operand(&self) -> bool {
        let word = self.cursor.text();
        matches!(word, "(" | "-")
            || self.meanings.contains_key(word)
            || self.cursor.ahead(0).is_some_and(|token| token.kind == Kind::Number)
    }

    /// An operand on the right, where brackets can only hold arithmetic.
    fn numeric(
        &mut self,
        operand: fn(&mut Self) -> Result<Term, Problem>,
    ) -> Result<Term, Problem> {
        let before = std::mem::replace(&mut self.is_in_property, true);
        let term = operand(self);
        self.is_in_property = before;
        term
    }

    fn calculate(&mut self, sign: &str, a: String, left: &Term, right: &Term, span: Span) -> Term {
        let b = right.operand();
        let is_signed = left.may_be_negative || right.may_be_negative;
        let operation = match sign {
            "+" => i64::checked_add,
            "-" => i64::checked_sub,
            "*" => i64::checked_mul,
            "/" => i64::checked_div,
            _ => i64::checked_rem,
        };
        let text = match sign {
            "/" if is_signed => format!("{}({a}, {b})", self.quotient(span)),
            "%" | "mod" if is_signed => format!("({a} - {b} * {}({a}, {b}))", self.quotient(span)),
            _ => format!("{a} {} {b}", if sign == "mod" { "%" } else { sign }),
        };
        let value = left.value.zip(right.value).and_then(|(a, b)| operation(a, b));
        let amount = right.value.filter(|_| !left.is_compound && matches!(sign, "+" | "-"));
        let shift = left.subject.zip(amount).map(|(place, amount)| {
            let kind = if (amount >= 0) == (sign == "+") { ArcKind::Give } else { ArcKind::Take };
            (place, kind, if amount >= 0 { right.tokens() } else { Tokens::Text(format!("-{b}")) })
        });
        let may_be_negative = value.map_or(is_signed || sign == "-", |value| value < 0);
        Term {
            is_compound: true,
            may_be_negative,
            shift,
            subject: left.subject,
            ..Term::number(text, value)
        }
    }

    /// nuXmv divides towards zero, and Tessera downwards.
    fn quotient(&mut self, span: Span) -> String {
        let known = self.quotient.get_or_insert_with(|| {
            let name = self.names.fresh(&["quotient"]);
            let body = "if (a < 0) == (b < 0) then a / b else -(-a / b)";
            self.blueprint
                .prologue
                .push((format!("fun {name}(a: int, b: int): int = {body};"), span));
            name
        });
        known.clone()
    }

    fn atom(&mut self) -> Result<Term, Problem> {
        let depth = self.cursor.descend()?;
        let word = self.cursor.text();
        let span = self.cursor.span();
        let token =
            self.cursor.take_if(|token| token.kind != Kind::Sign || matches!(word, "(" | "-"));
        let term = match (
            token.ok_or_else(|| self.cursor.unexpected("an expression"))?.kind,
            word,
            self.meanings.get(word),
        ) {
            (_, _, Some(Meaning::Constant(name, value))) => {
                Term::number(name.clone(), Some(*value))
            }
            (_, _, Some(Meaning::Place(place))) => {
                Term { subject: Some(*place), ..Term::number(self.count_of(*place), None) }
            }
            (_, "TRUE" | "FALSE", _) => Term { text: word.to_lowercase(), ..Term::default() },
            (_, "(", _) => {
                self.formula().and_then(|inner| self.cursor.expect(")").map(|()| inner))?
            }
            (_, "-", _) => {
                let inner = self.numeric(Reader::atom)?;
                let value = inner.value.and_then(i64::checked_neg);
                Term {
                    is_compound: true,
                    may_be_negative: true,
                    ..Term::number(format!("-{}", inner.operand()), value)
                }
            }
            (Kind::Number, ..) => Term::number(word.into(), word.parse().ok()),
            (_, "event" | "next" | "case", _) => {
                return Err(Problem::unsupported(
                    span,
                    format!("this formula uses nuXmv's `{word}`"),
                ));
            }
            _ => {
                return Err(Problem::malformed(
                    span,
                    format!("`{word}` is no constant and no place"),
                ));
            }
        };
        self.cursor.rise_to(depth);
        Ok(term)
    }
}
