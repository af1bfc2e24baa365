//! Writes the functions that each colour set comes with, such as `mkstr` and `legal`, in ML.
//! Their variables begin with `CPN'`, so that no constructor of the net has their names.

use roxmltree::Node;

use super::ml::Source;
use crate::xml::Element;

/// Each names every field, so their text grows with the square of their number.
const MOST_SETTERS: usize = 100;

/// What a kind of colour set decides.
struct Functions {
    /// The clauses of `mkstr`, if it is translated.
    shown: Option<String>,
    /// The clauses of `legal`.
    legal: String,
    /// Whether its values are ordered as their positions in `all()`, or else by `<`.
    is_listed: bool,
    /// Further declarations.
    others: String,
}

/// The structure for the colour set `name`, whose definition is `form`.
pub(super) fn structure(name: &str, form: Node) -> String {
    let Functions { shown, legal, is_listed, others } = functions(name, form);
    let shown = shown.map_or(String::new(), |clauses| format!("val mkstr = fn {clauses}"));
    let less = if is_listed { "ord CPN'a < ord CPN'b" } else { "CPN'a < CPN'b" };
    format!(
        "structure {name} = struct
           {shown}
           val legal = fn {legal}
           fun ord CPN'x = CPN'position CPN'x ({name}.all ())
           fun col CPN'n = List.nth ({name}.all (), CPN'n)
           fun lt (CPN'a, CPN'b) = {less}
           fun cmp (CPN'a, CPN'b) =
             if lt (CPN'a, CPN'b) then LESS else if lt (CPN'b, CPN'a) then GREATER else EQUAL
           {others}
         end"
    )
}

fn expressions(node: Option<Node>) -> Vec<String> {
    let all = node.iter().flat_map(|node| node.named("ml"));
    all.map(|own| format!("({})", Source::of(own).text)).collect()
}

/// The test that `value` lies in the range that an element gives, if there is one.
fn within(value: &str, range: Option<Node>) -> String {
    match &expressions(range)[..] {
        [low, high, ..] => format!("{low} <= {value} andalso {value} <= {high}"),
        _ => "true".into(),
    }
}

fn functions(name: &str, form: Node) -> Functions {
    let ids = Vec::from_iter(form.named("id").map(Element::words));
    let first = ids.first().copied().unwrap_or("");
    let with = form.child("with");
    let synonym = |at: usize, usual| {
        with.and_then(|with| with.named("id").nth(at)).map_or(usual, Element::words)
    };
    let mut is_listed = true;
    let mut others = String::new();
    let (shown, legal) = match form.name() {
        "unit" => (format!("_ => \"{}\"", synonym(0, "()")), "_ => true".into()),
        "bool" => {
            let [no, yes] = [synonym(0, "false"), synonym(1, "true")];
            (format!("false => \"{no}\" | true => \"{yes}\""), "_ => true".into())
        }
        kind @ ("int" | "intinf" | "time" | "real") => {
            is_listed = false;
            let shown = match kind {
                "int" => "CPN'x => CPN'bracketed CPN'x",
                "intinf" => "CPN'x => Int.toString CPN'x",
                _ => "",
            };
            (shown.into(), format!("CPN'x => {}", within("CPN'x", with)))
        }
        "string" => {
            is_listed = false;
            let lengths = with.and_then(|with| with.child("and")).or(form.child("and"));
            let each = within("String.str CPN'c", with);
            let all = format!("List.all (fn CPN'c => {each}) (String.explode CPN'x)");
            let all = if with.is_some() { &all } else { "true" };
            let legal = format!("CPN'x => {} andalso {all}", within("String.size CPN'x", lengths));
            (r#"CPN'x => "\"" ^ CPN'x ^ "\"""#.into(), legal)
        }
        "enum" => {
            let clauses = Vec::from_iter(ids.iter().map(|id| format!("{id} => \"{id}\"")));
            (clauses.join(" | "), "_ => true".into())
        }
        "index" => (
            format!("{first} CPN'x => \"{first}(\" ^ Int.toString CPN'x ^ \")\""),
            format!("{first} CPN'x => {}", within("CPN'x", Some(form))),
        ),
        "product" => compound(ids.iter().map(|set| (String::new(), *set)), ['(', ')']),
        "record" => {
            let fields = form.named("recordfield").map(|field| {
                let mut words = field.elements().map(Element::words);
                (format!("{}=", words.next().unwrap_or("")), words.last().unwrap_or(""))
            });
            let fields = Vec::from_iter(fields);
            others = setters(name, &fields);
            compound(fields.into_iter(), ['{', '}'])
        }
        "list" => (
            format!(r#"CPN'x => "[" ^ String.concatWith "," (List.map {first}.mkstr CPN'x) ^ "]""#),
            format!(
                "CPN'x => {} andalso List.all {first}.legal CPN'x",
                within("List.length CPN'x", with)
            ),
        ),
        "union" => union(form, &mut others),
        _ => {
            let how = form.child("by").or(with);
            let choice = how.map(|how| Source::of(how.child("ml").unwrap_or(how)).text);
            let test = match (form.child("by"), choice) {
                (Some(_), Some(test)) => format!("({test}) CPN'x"),
                (None, Some(list)) => format!("List.exists (fn CPN'y => CPN'x = CPN'y) ({list})"),
                _ => "true".into(),
            };
            others = format!("val lt = {first}.lt and cmp = {first}.cmp");
            (
                format!("CPN'x => {first}.mkstr CPN'x"),
                format!("CPN'x : {name} => {first}.legal CPN'x andalso {test}"),
            )
        }
    };
    if form.name() == "product" {
        let part =
            |(at, set): (usize, &&str)| format!("{set}.cmp (#{0} CPN'a, #{0} CPN'b)", at + 1);
        let parts = Vec::from_iter(ids.iter().enumerate().map(part)).join(", ");
        others = format!(
            "fun cmp (CPN'a : {name}, CPN'b : {name}) = CPN'decisive [{parts}]
             fun lt CPN'pair = cmp CPN'pair = LESS"
        );
    } else if let "record" | "list" | "union" = form.name() {
        // These compare part by part, which is not translated: the names mean nothing yet.
        others += &format!(" val lt = {name}.lt and cmp = {name}.cmp");
    }
    Functions { shown: Some(shown).filter(|text| !text.is_empty()), legal, is_listed, others }
}

/// `set_f` for each field `f` of a record. The labels end in `=`.
fn setters(name: &str, fields: &[(String, &str)]) -> String {
    let setter = |(own, _): &(String, &str)| {
        let parts = fields.iter().map(|(label, _)| match label == own {
            true => format!("{label} CPN'new"),
            false => format!("{label} #{} CPN'old", label.trim_end_matches('=')),
        });
        let parts = Vec::from_iter(parts).join(", ");
        let field = own.trim_end_matches('=');
        format!(" fun set_{field} (CPN'old : {name}) CPN'new : {name} = {{{parts}}}")
    };
    fields.iter().take(MOST_SETTERS).map(setter).collect()
}

/// The clauses of `mkstr` and `legal` for parts with their labels and colour sets.
fn compound<'a>(
    parts: impl Iterator<Item = (String, &'a str)>,
    [open, close]: [char; 2],
) -> (String, String) {
    let mut names = Vec::new();
    let mut shown = Vec::new();
    let mut tests = Vec::new();
    for (at, (label, set)) in parts.enumerate() {
        names.push(format!("{label} CPN'x{at}"));
        shown.push(format!("\"{label}\" ^ {set}.mkstr CPN'x{at}"));
        tests.push(format!("{set}.legal CPN'x{at}"));
    }
    let pattern = format!("{open}{}{close}", names.join(", "));
    (
        format!("{pattern} => \"{open}\" ^ {} ^ \"{close}\"", shown.join(" ^ \",\" ^ ")),
        format!("{pattern} => {}", tests.join(" andalso ")),
    )
}

/// The clauses of `mkstr` and `legal`. Adds `of_c` for each constructor `c` to `others`.
fn union(form: Node, others: &mut String) -> (String, String) {
    let mut shown = Vec::new();
    let mut tests = Vec::new();
    for field in form.named("unionfield") {
        let name = field.child("id").map_or("", Element::words);
        let set = field.child("type").and_then(|ty| ty.child("id")).map(Element::words);
        let pattern = if set.is_some() { format!("{name} CPN'x") } else { name.into() };
        shown.push(match set {
            Some(set) => format!("{pattern} => \"{name}(\" ^ {set}.mkstr CPN'x ^ \")\""),
            None => format!("{pattern} => \"{name}\""),
        });
        let test = set.map_or("true".into(), |set| format!("{set}.legal CPN'x"));
        tests.push(format!("{pattern} => {test}"));
        *others += &format!(" val of_{name} = fn {pattern} => true | _ => false");
    }
    (shown.join(" | "), tests.join(" | "))
}
