//! The operators and first-order functions that CPN ML comes with.
//!
//! A signature lists the parameters, then the result: `i`, `b` and `s` are the simple types, `x` is
//! any type, and `l` and `m` are a list and a multiset of it. In a text, `$1` is an argument and `$f`
//! the name of the helper.

use syntax::Span;

use super::calls::partial;
use super::parse::{Expr, Form};
use super::{Term, Translator, Type};
use crate::Problem;

/// The built-in names of Tessera that the translation uses.
pub(super) const BUILT_IN: &[&str] = &[
    "all", "empty", "size", "length", "null", "hd", "tl", "last", "rev", "nth", "take", "drop",
    "abs", "min", "max", "without",
];

/// The names, separated by spaces; the signature; the text; and the declaration of a helper.
type Entry = (&'static str, &'static str, &'static str, &'static str);

#[rustfmt::skip]
const OPERATORS: &[Entry] = &[
    ("orelse", "bbb", "$1 || $2", ""),
    ("andalso", "bbb", "$1 && $2", ""),
    ("=", "xxb", "$1 == $2", ""),
    ("<>", "xxb", "$1 != $2", ""),
    ("<", "xxb", "$1 < $2", ""),
    ("<=", "xxb", "$1 <= $2", ""),
    (">", "xxb", "$1 > $2", ""),
    (">=", "xxb", "$1 >= $2", ""),
    ("==", "mmb", "$1 == $2", ""),
    ("<><>", "mmb", "$1 != $2", ""),
    ("<<=", "mmb", "$1 <= $2", ""),
    (">>=", "mmb", "$1 >= $2", ""),
    ("++ +++", "mmm", "$1 ++ $2", ""),
    ("-- ---", "mmm", "$1 -- $2", ""),
    ("`", "ixm", "$1`$2", ""),
    ("**", "imm", "$1`$2", ""),
    ("::", "xll", "$1 :: $2", ""),
    ("@ ^^", "lll", "$1 ^^ $2", ""),
    ("^", "sss", "$1 ^^ $2", ""),
    ("+", "iii", "$1 + $2", ""),
    ("-", "iii", "$1 - $2", ""),
    ("*", "iii", "$1 * $2", ""),
    ("div", "iii", "$1 / $2", ""),
    ("%", "iii", "$1 % $2", ""),
    ("mod", "iii", "$f($1, $2)", "fun $f(_a: int, _b: int): int = _a - _b * (_a / _b);"),
];

/// These take their arguments one after the other.
#[rustfmt::skip]
const CURRIED: &[Entry] = &[
    ("true", "b", "true", ""),
    ("false", "b", "false", ""),
    ("nil", "l", "[]", ""),
    ("empty", "m", "empty", ""),
    ("not", "bb", "!$1", ""),
    ("~", "ii", "-$1", ""),
    ("abs Int.abs", "ii", "abs($1)", ""),
    ("length List.length", "li", "length($1)", ""),
    ("String.size", "si", "length($1)", ""),
    ("size", "mi", "size($1)", ""),
    ("null List.null", "lb", "null($1)", ""),
    ("hd List.hd", "lx", "hd($1)", ""),
    ("tl List.tl", "ll", "tl($1)", ""),
    ("List.last", "lx", "last($1)", ""),
    ("rev List.rev", "ll", "rev($1)", ""),
    ("list_to_ms", "mm", "$1", ""),
    ("ms_to_list", "ml", "[_each for _each in $1]", ""),
    ("ms_to_col", "mx", "$f($1)", "fun $f<_T>(_m: multiset<_T>): _T = match [_each for _each in _m] { [_only] => _only, _ => hd([]) };"),
    ("mem", "lxb", "$2 in $1", ""),
    ("contains", "llb", "forall _each in $2: _each in $1", ""),
    ("ins", "lxl", "$1 ^^ [$2]", ""),
    ("ins_new", "lxl", "if $2 in $1 then $1 else $1 ^^ [$2]", ""),
    ("union", "lll", "$1 ^^ $2", ""),
    ("rmall", "xll", "[_each for _each in $2 if _each != $1]", ""),
    ("rm", "xll", "$f($1, $2)", "fun $f<_T>(_x: _T, _l: list<_T>): list<_T> =\n  if null(_l) then _l else if hd(_l) == _x then tl(_l) else hd(_l) :: $f(_x, tl(_l));"),
    ("Int.toString", "is", "$f($1)", "fun $f(_n: int): string =\n  if _n < 0 then \"~\" ^^ $f(-_n)\n  else (if _n > 9 then $f(_n / 10) else \"\") ^^ nth([\"0\", \"1\", \"2\", \"3\", \"4\", \"5\", \"6\", \"7\", \"8\", \"9\"], _n % 10);"),
];

/// These take a pair.
#[rustfmt::skip]
const PAIRED: &[Entry] = &[
    ("Int.min", "iii", "min($1, $2)", ""),
    ("Int.max", "iii", "max($1, $2)", ""),
    ("List.nth", "lix", "nth($1, $2)", ""),
    ("List.take", "lil", "take($1, $2)", ""),
    ("List.drop", "lil", "drop($1, $2)", ""),
    ("cf", "xmi", "count(_each in $2: _each == $1)", ""),
];

fn find(table: &[Entry], name: &str) -> Option<Entry> {
    table.iter().copied().find(|(names, ..)| names.split(' ').any(|own| own == name))
}

impl Translator {
    pub(super) fn infix(
        &mut self,
        sign: &str,
        operands: [(Term, Span); 2],
    ) -> Result<Term, Problem> {
        let span = operands[0].1;
        let entry = find(OPERATORS, sign).ok_or_else(|| {
            Problem::unsupported(span, format!("this uses the operator `{sign}`"))
        })?;
        self.expand(entry, operands.into(), span)
    }

    pub(super) fn library(
        &mut self,
        name: &str,
        arguments: &[Expr],
        span: Span,
    ) -> Result<Term, Problem> {
        let (mut entry, arguments) = match (find(CURRIED, name), find(PAIRED, name), arguments) {
            (Some(entry), ..) => (entry, arguments),
            (_, Some(entry), [Expr { form: Form::Tuple(pair), .. }]) => (entry, &pair[..]),
            (_, Some(entry), _) => (entry, &[][..]),
            _ => {
                return Err(Problem::unsupported(
                    span,
                    format!(
                        "this uses `{name}`, a name that is neither declared in the net nor among those translated"
                    ),
                ));
            }
        };
        if entry.1.len() != arguments.len() + 1 {
            return Err(partial(&format!("`{name}`"), span));
        }
        if name == "ms_to_list" {
            let message = "`ms_to_list` sorts the tokens here, and may not in CPN Tools";
            self.blueprint.note_once(span, message.into());
        }
        let terms = arguments
            .iter()
            .map(|argument| Ok((self.term(argument)?, argument.span)))
            .collect::<Result<Vec<_>, _>>()?;
        // Lists, multisets and strings share these two names.
        let instead =
            match (entry.0, terms.first().map(|(term, _)| self.unknowns.resolved(&term.ty))) {
                ("size", Some(Type::Str)) => "String.size",
                ("length List.length", Some(Type::Multiset(_))) => "size",
                _ => name,
            };
        entry = find(CURRIED, instead).unwrap_or(entry);
        self.expand(entry, terms, span)
    }

    fn expand(
        &mut self,
        (names, signature, text, helper): Entry,
        arguments: Vec<(Term, Span)>,
        span: Span,
    ) -> Result<Term, Problem> {
        let item = self.unknowns.fresh();
        let mut types = Vec::from_iter(signature.chars().map(|letter| match letter {
            'i' => Type::Int,
            'b' => Type::Bool,
            's' => Type::Str,
            'l' => Type::List(item.clone().into()),
            'm' => Type::Multiset(item.clone().into()),
            _ => item.clone(),
        }));
        let mut operands = Vec::new();
        for ((term, span), ty) in arguments.into_iter().zip(&types) {
            operands.push(self.coerce(term, ty, span)?);
        }
        if !helper.is_empty() && !self.helpers.contains_key(names) {
            let own = self.global_name(&names.replace('.', "_"));
            self.blueprint.prologue.push((helper.replace("$f", &own), span));
            self.helpers.insert(names, own);
        }
        let mut pieces = text.split('$');
        let mut written = pieces.next().unwrap_or("").to_owned();
        for piece in pieces {
            let is_enclosed = written.ends_with(['(', '[']) || written.ends_with(", ");
            // The text of a long chain is not copied again for each link.
            match piece[..1].parse::<usize>().map(|number| &mut operands[number - 1]) {
                Ok(term)
                    if written.is_empty()
                        && !term.is_compound
                        && text.matches("$1").count() == 1 =>
                {
                    written = std::mem::take(&mut term.text)
                }
                Ok(term) if is_enclosed => written += &term.text,
                Ok(term) => written += &term.operand(),
                Err(_) => written += &self.helpers[names],
            }
            written += &piece[1..];
        }
        let is_compound = !(operands.is_empty() || text.ends_with(')') || text.starts_with('['));
        Ok(Term { text: written, ty: types.remove(operands.len()), is_compound })
    }
}
