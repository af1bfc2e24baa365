//! What keywords and temporal operators mean, for their hovers.

use sema::File;
use syntax::{Kind, Span};

/// A keyword or operator, explained.
pub(crate) struct Lesson {
    word: &'static str,
    pub example: &'static str,
    /// Backticks enclose code.
    pub meaning: &'static str,
}

type Lessons = &'static [Lesson];

const fn lesson(word: &'static str, example: &'static str, meaning: &'static str) -> Lesson {
    Lesson { word, example, meaning }
}

/// The lesson on the token at an offset, with the token's span. No declared name may stand there.
pub(crate) fn lesson_at(file: &File, offset: u32) -> Option<(Span, &'static Lesson)> {
    let tokens = &file.tree.tokens;
    let first = tokens.partition_point(|token| token.span.end < offset);
    let touching = tokens[first..].iter().take_while(|token| token.span.start <= offset);
    let taught = touching.filter_map(|token| {
        let (lessons, word) = match (token.kind, file.text(token.span)) {
            (Kind::Keyword(_) | Kind::Timing, word) => (STATEMENTS, word),
            (Kind::TemporalPrefix, "[" | "]" | "[]") => (TEMPORAL, "G"),
            (Kind::TemporalPrefix, "<>") => (TEMPORAL, "F"),
            (
                Kind::TemporalPrefix | Kind::TemporalInfix | Kind::PathQuantifier | Kind::LeadsTo,
                word,
            ) => (TEMPORAL, word),
            (Kind::If | Kind::Then | Kind::Else, _) => (INNER, "if"),
            (Kind::Let | Kind::Match | Kind::Forall | Kind::Exists | Kind::For, word) => {
                (INNER, word)
            }
            // Broken text has names that stand for nothing, and are no keywords either.
            (Kind::Name, _) if is_spoilt(file, token.span) => return None,
            (Kind::Name, word @ ("place" | "priority" | "cluster")) => (STATEMENTS, word),
            (Kind::Name, word) => (INNER, word),
            _ => return None,
        };
        Some((token.span, lessons.iter().find(|lesson| lesson.word == word)?))
    });
    taught.last()
}

fn is_spoilt(file: &File, name: Span) -> bool {
    let mut errors = file.diagnostics.iter().filter(|found| found.is_error());
    errors.any(|error| error.at.span == name || error.related.iter().any(|(at, _)| at.span == name))
}

/// The words that begin a declaration, a clause, a hint or a line of a scenario.
#[rustfmt::skip]
const STATEMENTS: Lessons = &[
    lesson("import", "import \"model.tess\";",
        "Makes the names of a file, and of all that it imports, visible here. Its properties are checked too. The path starts in this file's folder."),
    lesson("param", "param N = 3;",
        "A constant that can be set from outside, with `-D N=5` or in `tessera.toml`."),
    lesson("val", "val M = N * 2;",
        "A constant. It is worked out once, so it cannot read the marking."),
    lesson("colset", "colset Light = with red | green;",
        "A colour set: the values that a token or a variable can have."),
    lesson("sort", "sort Nat = zero | suc(Nat);",
        "A type whose values are built from generators. It may be recursive and generic, and have equations after `where`."),
    lesson("op", "op even(Nat): bool { even(zero) = true; even(suc(n)) = !even(n); }",
        "A function that is given by rules, of which the first that fits applies."),
    lesson("fun", "fun twice(n: int): int = 2 * n;",
        "A function with one body. It may read the marking."),
    lesson("place", "place Idle: Worker = all;",
        "Holds tokens of a colour set, each any number of times, and starts with those after `=`. Without a colour set it holds plain tokens, which are written as a number."),
    lesson("set", "set place Seen: Message;",
        "A place that holds each token at most once: giving one that is there changes nothing."),
    lesson("var", "var turn: int = 0;",
        "State that always has one value, or one for each index. A transition reads it by its name, and changes it with `:=`."),
    lesson("transition", "transition enter(x: Worker) { take Idle(x); give Busy(x); }",
        "An action. It can fire for any values of its variables that all its clauses allow, and then does all that they say in one step."),
    lesson("module", "module Stage(size: int, done: place) { … }",
        "A part of a net that takes values and places. Each `instance` makes a copy of it."),
    lesson("instance", "instance stage[i in 1..3] = Stage(i, Done);",
        "A copy of a module, or one for each index. Its members are named as in `stage[1].Items`."),
    lesson("sync", "sync pass = a.get, b.put;",
        "Replaces transitions by one that fires them together. Their variables of the same name become one."),
    lesson("initially", "initially leader in Awake;",
        "Keeps only the initial markings in which this is true, of those that `any` leaves open."),
    lesson("constraint", "constraint round <= 2;",
        "A binding is enabled only if this is true in the marking that it would give. The initial markings meet it too."),
    lesson("invariant", "invariant exclusive: #Busy <= 1;",
        "Holds if the condition is true in every reachable marking. If not, a trace leads to one where it is false."),
    lesson("reachable", "reachable useful: #Done > 0;",
        "Holds if the condition is true in some reachable marking, and a trace leads there."),
    lesson("bound", "bound most: #Queue;",
        "Finds the greatest value of an integer over all reachable markings, or that there is none."),
    lesson("ctl", "ctl restartable: AG EF initial;",
        "A formula about the choices that the net has, which must hold in each initial marking. Only CTL can say that something stays possible."),
    lesson("ltl", "ltl answered: G (asked => F served);",
        "A formula that must hold on every run. A run that ends in a deadlock repeats that marking for ever."),
    lesson("step", "step grows: before(level) <= level;",
        "Holds if the condition is true after every reachable firing. `before(e)` is the value before it, and `fired(t)` tells which it was."),
    lesson("measure", "measure available: steady(#Up > 0);",
        "A number or a condition about the net's behaviour in time, made of figures such as `steady`, `throughput`, `probability` and `time_to`. Every transition needs a `rate` or a `weight`."),
    lesson("scenario", "scenario works { fire fill(2); expect level == 2; }",
        "A test of the model. It holds if some run from an initial marking does just what its lines say, in order."),
    lesson("fairness", "fairness progress: weak send, strong receive;",
        "Names a list of fairness assumptions, for `assuming progress`."),
    lesson("hints", "hints { order A > B; }",
        "Advice to the checker. It changes the cost of a check, never its answer."),
    lesson("when", "when n < 3;",
        "A guard: the transition can fire only if this is true."),
    lesson("take", "take Idle(x), Lock;",
        "The transition can fire only if the places hold these tokens, and removes them. A pattern here binds variables."),
    lesson("give", "give Busy(x);",
        "Adds these tokens. The transition can fire only if the places stay within their capacities."),
    lesson("read", "read Open(x);",
        "The transition can fire only if the places hold these tokens, besides those on its other arcs, and leaves them there."),
    lesson("unless", "unless Busy(x);",
        "An inhibitor: the transition can fire only if the place does not hold these tokens. `unless Busy;` asks that it is empty."),
    lesson("priority", "priority 1;",
        "The transition can fire only if nothing of a higher priority can. The default is 0."),
    lesson("rate", "rate 2.5 * min(#Queue, SERVERS)",
        "Each enabled binding fires after an exponential delay with this rate, which may read the binding and the marking. Zero disables the binding. Here `/` does not round."),
    lesson("weight", "weight 0.8",
        "The transition takes no time, and goes before all that have no weight. A binding's chance is its share of the weights of all that can fire. Zero disables it."),
    lesson("assert", "assert n > 0;",
        "A firing for which this is false is a model error. Unlike `when`, it blocks nothing."),
    lesson("let", "let next = n + 1;",
        "Names a value for the later clauses. The transition can fire only if the value fits the pattern."),
    lesson("if", "if n > 0 { give P(n); } else { give Q; }",
        "Only the clauses of the branch that is taken count. Arcs inside bind no variable."),
    lesson("else", "if n > 0 { give P(n); } else { give Q; }",
        "The clauses that count when the condition of the `if` is false."),
    lesson("for", "for n in Node if n != me { give Inbox(n); }",
        "The clauses count once for each value, all in the same firing. Arcs inside bind no variable."),
    lesson("fire", "fire send(1, _);",
        "The run fires a binding that fits: a value or `_` for each of the transition's variables, in order."),
    lesson("expect", "expect #Done == 1;",
        "The run is now in a marking where this is true."),
    lesson("refuse", "refuse send(1, _);",
        "The run is now in a marking where no binding that fits is enabled."),
    lesson("order", "order A > B > C;",
        "The order of places, `var`s, instances and clusters in the decision diagram, from the top down."),
    lesson("cluster", "cluster seat(p: Phil) { Think(p), Eat(p) }",
        "These places or tokens belong together, so the checker tries to keep them close."),
    lesson("unfold", "unfold Phil: total;",
        "`total` gives each value of the type a level of its own, and `none` keeps each place over it in one. A number bounds the values that are tried for a variable that nothing binds."),
];

/// The operators of LTL and CTL.
#[rustfmt::skip]
const TEMPORAL: Lessons = &[
    lesson("X", "X p",
        "Next: `p` holds at the next step of the run."),
    lesson("F", "F p",
        "Finally: `p` holds now or at some later step of the run."),
    lesson("G", "G p",
        "Globally: `p` holds now and at every later step of the run. `G F p` says that it holds again and again."),
    lesson("~>", "p ~> q",
        "Leads to: whenever `p` holds, `q` holds then or later. It is short for `G (p => F q)`."),
    lesson("U", "p U q",
        "Until: `q` comes, and `p` holds at every step before that."),
    lesson("W", "p W q",
        "Weak until: `p` holds at every step before the first with `q`, which need not come."),
    lesson("R", "p R q",
        "Release: `q` holds up to and including the first step with `p`, or for ever."),
    lesson("Y", "Y p",
        "Yesterday: there is a step before this one, and `p` held there."),
    lesson("O", "O p",
        "Once: `p` holds now or has held at some earlier step."),
    lesson("H", "H p",
        "Historically: `p` holds now and has held at every earlier step."),
    lesson("S", "p S q",
        "Since: `q` holds now or has held, and `p` at every step after that."),
    lesson("AX", "AX p",
        "After every firing that is possible here, `p` holds. It is true in a deadlock."),
    lesson("EX", "EX p",
        "After some firing that is possible here, `p` holds. It is false in a deadlock."),
    lesson("AF", "AF p",
        "Inevitably: every path from here reaches a marking with `p`."),
    lesson("EF", "EF p",
        "Possibly: some path from here reaches a marking with `p`."),
    lesson("AG", "AG p",
        "Always: `p` holds in every marking that is reachable from here. `AG EF p` says that `p` stays possible."),
    lesson("EG", "EG p",
        "Some path from here has `p` all along: for ever, or up to a deadlock."),
    lesson("A", "A[p U q]",
        "The formula in the brackets holds on all paths from here."),
    lesson("E", "E[p U q]",
        "The formula in the brackets holds on some path from here."),
];

/// The words inside a statement.
#[rustfmt::skip]
const INNER: Lessons = &[
    lesson("if", "if n > 0 then a else b",
        "The value of one branch. The other is not evaluated."),
    lesson("let", "let (a, b) = pair in a + b",
        "Names a value, or its parts, for the expression after `in`."),
    lesson("match", "match light { red => 0, _ => 1 }",
        "The value of the first case whose pattern fits."),
    lesson("forall", "forall x in Worker: x in Idle",
        "True if the body is for every value of a colour set, range, place, set or list. The body reaches as far right as it can."),
    lesson("exists", "exists x in Worker: x in Busy",
        "True if the body is for some value of a colour set, range, place, set or list. The body reaches as far right as it can."),
    lesson("for", "{f(x) for x in D if c}",
        "Collects a value for each member of the domain that meets the condition."),
    lesson("count", "count(x in Busy: x != me)",
        "How many members of the domain meet the condition. A token counts as often as it occurs."),
    lesson("sum", "sum(n in Coins: n)",
        "Adds up a number for each member of the domain. A token counts as often as it occurs."),
    lesson("assuming", "ltl served: F done assuming weak serve;",
        "Leaves out the runs that are not fair to the transitions named."),
    lesson("weak", "weak serve",
        "Weak fairness: leaves out the runs on which the transition stays enabled from some point on, yet fires only finitely often."),
    lesson("strong", "strong serve",
        "Strong fairness: leaves out the runs on which the transition is enabled again and again, yet fires only finitely often."),
    lesson("capacity", "place Buffer: Item capacity 3;",
        "The most tokens that the place can hold, of all colours together. A firing that would exceed it is not enabled."),
    lesson("where", "sort Clock = noon | tick(Clock) where tick^12(noon) = noon;",
        "Equations that rewrite from left to right whenever a generator is applied."),
    lesson("index", "colset Worker = index w with 1..N;",
        "The values `w(1)` to `w(N)`."),
    lesson("product", "colset Pair = product A * B;",
        "Tuples, written `(a, b)`."),
    lesson("record", "colset Point = record x: A * y: B;",
        "Values with named fields, written `{x = a, y = b}` and read with `r.x`."),
    lesson("union", "colset Signal = union Msg: A + Noise;",
        "Values of one of several kinds, written `Msg(a)` or `Noise`."),
    lesson("subset", "colset Odd = subset Digit by odd;",
        "The values for which the function after `by` is true, or those listed after `with`."),
];
