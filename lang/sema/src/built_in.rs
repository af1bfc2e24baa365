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
    ty("real", "Doubles. A result that is not finite is a model error."),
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
    function("abs", &["n: T"], "T", "The absolute value of an `int` or a `real`."),
    function("floor", &["x: real"], "int", "The greatest integer that is not above x."),
    function("ceil", &["x: real"], "int", "The least integer that is not below x."),
    function("exp", &["x: real"], "real", "e to the power of x."),
    function("ln", &["x: real"], "real", "The natural logarithm."),
    function("sqrt", &["x: real"], "real", "The square root."),
    function("pow", &["x: real", "y: real"], "real", "x to the power of y."),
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
    function("steady", &["e: real"], "real", "In a measure, the long-run mean of a number, or the share of time in which a condition holds."),
    function("throughput", &["transition"], "real", "In a measure, the long-run number of firings in a unit of time."),
    function("at", &["time: real", "e: real"], "real", "In a measure, the mean of a number at a time, or the chance that a condition holds then."),
    function("accumulated", &["time: real", "e: real"], "real", "In a measure, the mean integral of a number up to a time, or the mean time for which a condition has held."),
    function("firings", &["time: real", "transition"], "real", "In a measure, the mean number of firings up to a time."),
    function("probability", &["F q or p U q", "time: real"], "real", "In a measure, the chance that q comes to hold, with p holding until then. The time is a deadline, and may be left out."),
    function("time_to", &["q: bool"], "real", "In a measure, the mean time until the condition first holds; `inf` if it may never."),
    function("derivative", &["m: real", "param"], "real", "In a measure, the sensitivity of m to a real parameter."),
];

impl BuiltIn {
    /// Whether it gives a figure of the Markov chain, and so stands only in a `measure`.
    pub(crate) fn is_quantity(&self) -> bool {
        matches!(
            self.name,
            "steady"
                | "throughput"
                | "at"
                | "accumulated"
                | "firings"
                | "probability"
                | "time_to"
                | "derivative"
        )
    }
}

pub(crate) fn find(kind: BuiltInKind, name: &str) -> Option<&'static BuiltIn> {
    BUILT_INS.iter().find(|built_in| built_in.kind == kind && built_in.name == name)
}

pub(crate) fn names(kind: BuiltInKind) -> impl Iterator<Item = &'static str> {
    BUILT_INS.iter().filter(move |built_in| built_in.kind == kind).map(|built_in| built_in.name)
}
