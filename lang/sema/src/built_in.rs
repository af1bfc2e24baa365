//! The names that need no declaration, with what the editor says of them.

/// Where a built-in name may stand.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum BuiltInKind {
    Type,
    Value,
    Function,
}

/// A predeclared name, with its signature and summary as text for the editor.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct BuiltIn {
    pub name: &'static str,
    pub kind: BuiltInKind,
    pub parameters: &'static [&'static str],
    /// The type of the value or of the result.
    pub result: &'static str,
    pub summary: &'static str,
}

const fn ty(name: &'static str, summary: &'static str) -> BuiltIn {
    BuiltIn { name, kind: BuiltInKind::Type, parameters: &[], result: "", summary }
}

const fn value(name: &'static str, result: &'static str, summary: &'static str) -> BuiltIn {
    BuiltIn { name, kind: BuiltInKind::Value, parameters: &[], result, summary }
}

const fn function(
    name: &'static str,
    parameters: &'static [&'static str],
    result: &'static str,
    summary: &'static str,
) -> BuiltIn {
    BuiltIn { name, kind: BuiltInKind::Function, parameters, result, summary }
}

/// Every predeclared name. `all` is there both as a value and as a function.
#[rustfmt::skip]
pub static BUILT_INS: &[BuiltIn] = &[
    ty("unit", "The type of plain tokens."),
    ty("bool", "False or true."),
    ty("int", "64-bit integers. Overflow is a model error."),
    ty("string", "Text."),
    ty("list", "Finite sequences."),
    ty("multiset", "Values with multiplicities, such as the contents of a place."),
    ty("set", "Finite sets, written `set{a, b}`."),
    ty("map", "A value for each key of a finite colour set, written `map{k => v for k in K}`."),
    value("all", "multiset<T>", "One token of each colour."),
    value("empty", "multiset<T>", "No tokens."),
    value("any", "T", "Leaves the initial value of a `var`, or the tokens of a `set place`, open."),
    value("deadlock", "bool", "Whether nothing can fire."),
    value("initial", "bool", "Whether the marking is an initial one."),
    function("enabled", &["transition"], "bool", "Whether the transition can fire now."),
    function("fired", &["transition"], "bool", "Whether a firing of the transition led to this step."),
    function("before", &["e: T"], "T", "In a `step` property, the value before the firing."),
    function("all", &["T"], "multiset<T>", "One token of each colour of the colour set."),
    function("tokens", &["place"], "multiset<T>", "The contents of the place."),
    function("size", &["tokens: multiset<T>"], "int", "The number of tokens, or of the members of a set."),
    function("without", &["a: multiset<T>", "b: multiset<T>"], "multiset<T>", "The first, less as much of the second as it holds."),
    function("succ", &["x: T"], "T", "The next value of the colour set, wrapping round."),
    function("pred", &["x: T"], "T", "The value before in the colour set, wrapping round."),
    function("abs", &["n: int"], "int", "The absolute value."),
    function("min", &["a: T", "b: T"], "T", "The smaller."),
    function("max", &["a: T", "b: T"], "T", "The greater."),
    function("least", &["domain"], "T", "The least value of a domain, which must not be empty."),
    function("greatest", &["domain"], "T", "The greatest value of a domain, which must not be empty."),
    function("subsets", &["s: set<T>"], "set<set<T>>", "Every subset of a set, or of any other domain."),
    function("not", &["c: bool"], "bool", "The negation."),
    function("fst", &["pair: (A, B)"], "A", "The first component."),
    function("snd", &["pair: (A, B)"], "B", "The second component."),
    function("length", &["l: list<T>"], "int", "The number of items, or of characters in a string."),
    function("null", &["l: list<T>"], "bool", "Whether the list is empty."),
    function("hd", &["l: list<T>"], "T", "The first item. The list must not be empty."),
    function("tl", &["l: list<T>"], "list<T>", "All but the first item. The list must not be empty."),
    function("last", &["l: list<T>"], "T", "The last item. The list must not be empty."),
    function("rev", &["l: list<T>"], "list<T>", "The list in reverse."),
    function("nth", &["l: list<T>", "i: int"], "T", "The item at a position, counted from 0."),
    function("take", &["l: list<T>", "n: int"], "list<T>", "The first n items."),
    function("drop", &["l: list<T>", "n: int"], "list<T>", "All but the first n items."),
];

pub(crate) fn find(kind: BuiltInKind, name: &str) -> Option<&'static BuiltIn> {
    BUILT_INS.iter().find(|built_in| built_in.kind == kind && built_in.name == name)
}

pub(crate) fn names(kind: BuiltInKind) -> impl Iterator<Item = &'static str> {
    BUILT_INS.iter().filter(move |built_in| built_in.kind == kind).map(|built_in| built_in.name)
}
