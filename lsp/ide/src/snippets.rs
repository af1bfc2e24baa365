//! The keywords that completion offers, by where they can stand.

/// Each keyword with the text to insert.
pub(crate) type Snippets = &'static [(&'static str, &'static str)];

#[rustfmt::skip]
pub(crate) const MEMBERS: Snippets = &[
    ("place", "place ${1:Name}: ${2:Colours};"),
    ("var", "var ${1:name}: ${2:Type} = ${0};"),
    ("set place", "set place ${1:Name}: ${2:Colours};"),
    ("initially", "initially ${0};"),
    ("constraint", "constraint ${0};"),
    ("transition", "transition ${1:name}(${2}) {\n\ttake ${3};\n\tgive ${0};\n}"),
    ("val", "val ${1:name} = ${0};"),
    ("fun", "fun ${1:name}(${2}): ${3:bool} = ${0};"),
    ("op", "op ${1:name}(${2}): ${3:bool} {\n\t${1:name}(${4}) = ${0};\n}"),
    ("instance", "instance ${1:name} = ${0};"),
    ("sync", "sync ${1:name} = ${0};"),
    ("invariant", "invariant ${1:name}: ${0};"),
    ("reachable", "reachable ${1:name}: ${0};"),
    ("bound", "bound ${1:name}: ${0};"),
    ("ctl", "ctl ${1:name}: AG EF ${0};"),
    ("ltl", "ltl ${1:name}: G (${2} => F ${0});"),
    ("step", "step ${1:name}: ${0};"),
    ("measure", "measure ${1:name}: steady(${0});"),
    ("scenario", "scenario ${1:name} {\n\tfire ${2};\n\texpect ${0};\n}"),
    ("fairness", "fairness ${1:name}: weak ${0};"),
];
#[rustfmt::skip]
pub(crate) const GLOBALS: Snippets = &[
    ("import", "import \"${0}\";"),
    ("param", "param ${1:N} = ${0};"),
    ("colset", "colset ${1:Name} = ${0};"),
    ("sort", "sort ${1:Name} = ${0};"),
    ("module", "module ${1:Name}(${2}) {\n\t${0}\n}"),
    ("hints", "hints {\n\t${0}\n}"),
];
pub(crate) const CLAUSES: Snippets = &[
    ("take", "take ${0};"),
    ("give", "give ${0};"),
    ("when", "when ${0};"),
    ("read", "read ${0};"),
    ("unless", "unless ${0};"),
    ("priority", "priority ${0};"),
    ("rate", "rate ${0};"),
    ("weight", "weight ${0};"),
    ("let", "let ${1:name} = ${0};"),
    ("if", "if ${1} {\n\t${0}\n}"),
    ("for", "for ${1:x} in ${2} {\n\t${0}\n}"),
    ("assert", "assert ${0};"),
];
pub(crate) const PRIORITY: Snippets = &[("priority", "priority ")];
pub(crate) const TIMING: Snippets = &[("rate", "rate "), ("weight", "weight ")];
pub(crate) const PATHS: Snippets = &[("F", "F ")];
pub(crate) const ELSE: Snippets = &[("else", "else {\n\t${0}\n}")];
pub(crate) const LINES: Snippets =
    &[("fire", "fire ${0};"), ("expect", "expect ${0};"), ("refuse", "refuse ${0};")];
pub(crate) const ASSUMING: Snippets = &[("assuming", "assuming ")];
pub(crate) const ASSUMPTIONS: Snippets =
    &[("weak", "weak "), ("strong", "strong "), ("forall", "forall ${1:x} in ${2}: weak ${0}")];
pub(crate) const HINTS: Snippets = &[
    ("order", "order ${1} > ${0};"),
    ("cluster", "cluster ${1:name} { ${0} }"),
    ("unfold", "unfold ${1:Type}: ${0:total};"),
];
#[rustfmt::skip]
pub(crate) const COLOUR_SETS: Snippets = &[
    ("with", "with ${1:a} | ${0:b}"), ("index", "index ${1:id} with 1..${0:N}"), ("product", "product ${1} * ${0}"),
    ("record", "record ${1:field}: ${0}"), ("union", "union ${1:Tag}: ${2} + ${0}"), ("subset", "subset ${1} by ${0}"),
    ("set", "set ${0}"), ("map", "map ${1:Key} to ${0:Value}"),
];
#[rustfmt::skip]
pub(crate) const EXPRESSIONS: Snippets = &[
    ("if", "if ${1} then ${2} else ${0}"), ("let", "let ${1:x} = ${2} in ${0}"), ("match", "match ${1} {\n\t${2} => ${0},\n}"),
    ("forall", "forall ${1:x} in ${2}: ${0}"), ("exists", "exists ${1:x} in ${2}: ${0}"),
    ("count", "count(${1:x} in ${2}: ${0})"), ("sum", "sum(${1:x} in ${2}: ${0})"), ("true", "true"), ("false", "false"),
    ("set", "set{${0}}"), ("map", "map{${1:k} => ${3} for ${1:k} in ${2}}"),
];
pub(crate) const CTL: Snippets =
    &[("AG", "AG "), ("AF", "AF "), ("AX", "AX "), ("EG", "EG "), ("EF", "EF "), ("EX", "EX ")];
pub(crate) const LTL: Snippets =
    &[("G", "G "), ("F", "F "), ("X", "X "), ("O", "O "), ("H", "H "), ("Y", "Y ")];
