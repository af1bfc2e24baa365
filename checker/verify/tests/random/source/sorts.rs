//! One colour set of each form.

use super::Writer;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sort {
    Enum,
    Range,
    Bool,
    Index,
    Pair,
    Record,
    Union,
    List,
    Ring,
    Subsort,
    Even,
    Listed,
    Text,
    /// A range whose size is near a limit.
    Wide,
    Int,
    Stack,
    Set,
    Map,
    Real,
}

impl Sort {
    pub(super) const ALL: &[Sort] = {
        use Sort::*;
        &[
            Enum, Range, Bool, Index, Pair, Record, Union, List, Ring, Subsort, Even, Listed, Text,
            Wide, Wide, Int, Int, Stack, Set, Set, Map, Real,
        ]
    };

    pub(super) fn name(self) -> &'static str {
        self.facts().0
    }

    /// Some of its values, separated by ` ¦ `.
    pub(super) fn literals(self) -> &'static str {
        self.facts().1
    }

    fn facts(self) -> (&'static str, &'static str) {
        match self {
            Sort::Enum => ("Hue", "a ¦ b ¦ c"),
            Sort::Range => ("Few", "0 ¦ 1 ¦ 2"),
            Sort::Bool => ("bool", "true ¦ false"),
            Sort::Index => ("Id", "id(1) ¦ id(N)"),
            Sort::Pair => ("Pair", "(a, 0) ¦ (b, 1) ¦ (a, 2)"),
            Sort::Record => ("Rec", "{on = true, who = id(1)} ¦ {on = false, who = id(2)}"),
            Sort::Union => ("Msg", "Nop ¦ Ask(a) ¦ Ack(1) ¦ Ask(c)"),
            Sort::List => ("Bits", "[true] ¦ [false] ¦ [false, true]"),
            Sort::Ring => ("Ring", "r0 ¦ r(r0) ¦ r^5(r0)"),
            Sort::Subsort => ("Late", "r(r0) ¦ r^2(r0)"),
            Sort::Even => ("Even", "0 ¦ 2"),
            Sort::Listed => ("Two", "a ¦ c"),
            Sort::Text => ("Word", r#""" ¦ "p" ¦ "q""#),
            Sort::Wide => ("Wide", "0 ¦ 1 ¦ 3"),
            Sort::Int => ("int", "0 ¦ 1 ¦ 2 ¦ (-1)"),
            Sort::Stack => ("Stack<Hue>", "push(a, nil) ¦ push(b, push(a, nil))"),
            Sort::Set => ("Hues", "set{a} ¦ set{c, b} ¦ (set{a} - set{a})"),
            Sort::Map => ("Marks", "map{k => 0 for k in Id} ¦ map{id(1) => 2, id(2) => 1}"),
            Sort::Real => ("real", "0.5 ¦ 0.0 ¦ 2.0 ¦ (-1.5) ¦ 1e-3"),
        }
    }

    /// Whether a variable may range over it at little cost.
    pub(super) fn is_small(self) -> bool {
        !matches!(self, Sort::Wide | Sort::Int | Sort::Stack | Sort::Real)
    }

    pub(super) fn is_infinite(self) -> bool {
        matches!(self, Sort::Int | Sort::Stack | Sort::Real)
    }

    /// Whether each of its values is one of `other`.
    pub(super) fn fits(self, other: Sort) -> bool {
        use Sort::*;
        self == other
            || matches!(
                (self, other),
                (Range | Even, Wide)
                    | (Range | Even | Wide, Int)
                    | (Even, Range)
                    | (Listed, Enum)
                    | (Subsort, Ring)
            )
    }
}

impl Writer {
    pub(super) fn data(&mut self) -> String {
        let widths = if self.is_extreme {
            "4 ¦ 255 ¦ 256 ¦ 4095 ¦ 4096 ¦ 200000 ¦ 4000000 ¦ 4294967296"
        } else {
            "4 ¦ 255 ¦ 256 ¦ 4096"
        };
        format!(
            r#"param N = 2; val TOP = {};
colset Hue = with a | b | c; colset Few = int with 0..N; colset Id = index id with 1..N;
colset Pair = product Hue * Few; colset Rec = record on: bool * who: Id;
colset Msg = union Ask: Hue + Ack: Few + Nop; colset Bits = list bool with 0..2;
colset Even = subset Few by even; colset Two = subset Hue with [a, c];
colset Word = string with "p".."q" and 0..1; colset Wide = int with 0..TOP;
colset Hues = set Hue; colset Marks = map Id to Few;
sort Ring = r0 | r(Ring) where r^3(r0) = r0; sort Late < Ring = r;
sort Stack<T> = nil | push(T, Stack<T>);
fun share(n: int, whole: real): real = n * min(1.0, 2 / whole);
fun even(n: int): bool = n % 2 == 0;
op half(Few): Few {{ half(0) = 0; half(2) = 1; }}
op depth<T>(Stack<T>): int {{ depth(nil) = 0; depth(push(_, rest)) = 1 + depth(rest); }}
op sign(int): int {{ sign(n) = -1 if n < 0; sign(n) = 1 if n > 0; sign(0) = 0; }}
"#,
            self.pick(widths)
        )
    }
}
