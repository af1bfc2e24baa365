//! Random models as text, with every construct that the engines treat in a way of its own.

pub(crate) use crate::dice::{Dice, dice};

const DECLARATIONS: &str = "
colset E = with a | b | c; colset R = int with 0..2; colset Pair = product E * R;
colset L = list bool with 0..2; colset Wide = int with 0..9999;
sort Ring = r0 | r(Ring) where r^3(r0) = r0;
fun others(x: E): multiset<E> = {y for y in E if y != x};
fun holds(x: E): bool = x in C || #P > 1;
op half(R): R { half(0) = 0; half(2) = 1; }
";

const VARIABLES: [(&str, &str); 7] =
    [("x", "E"), ("y", "E"), ("n", "R"), ("l", "L"), ("i", "int"), ("w", "Wide"), ("g", "Ring")];

/// Pairs of what a transition takes and gives, most of which keep the net live and bounded.
const PLAIN_MOVES: &str = "P;Q ¦ Q;P ¦ Q;S ¦ S;P ¦ P(2);S(2) ¦ S;Q ¦ P, Q;S(2) ¦ S(2);P, Q";
const COLOURED_MOVES: &str = "C(x);D(x) ¦ D(x);C(succ(x)) ¦ C(x);C(y) ¦ C(x ++ y);D(x ++ y) ¦ D(others(x));C(others(x)) \
    ¦ C(x), N(n);T((x, n)) ¦ T((x, n));C(x), N(succ(n)) ¦ T((x, _));T((x, 0)) ¦ T((succ(y), n));T((y, n)) ¦ N(n);N(pred(n)) \
    ¦ D(2`x);C(2`x) ¦ G(r(g));G(g) ¦ C(x), P;D(x), Q";
const LEARNED_MOVES: &str = "K(l);K(if length(l) < 2 then true :: l else []) ¦ K(true :: l);K(l ^^ [false]) ¦ K(_ :: l);K(l) \
    ¦ I(i);I((i + 1) % 3) ¦ I(i), N(n);I(n), N(i % 3) ¦ V(w);V((w + 3) % 4) ¦ Q(#Q);P(#Q) ¦ D(D);C(D) ¦ K(l), P(length(l));K(l), Q(length(l))";
const FAILING_MOVES: &str = "N(n);N(n + 1) ¦ N(n);N(half(n)) ¦ K(l);K(true :: l) ¦ I(i);I(2 / i) ¦ P(2 / n);Q(2 / n) ¦ K(l);K(tl(l)) ¦ T((x, 2 / n));T((x, n))";
const EXTRAS: &str = "unless Q ¦ unless S(2) ¦ read P ¦ priority 1 ¦ priority -1 ¦ when #P + #Q != 2 ¦ when #S < #P || #Q == 0";
const COLOURED_EXTRAS: &str = "when x != y ¦ when y == succ(x) ¦ unless D(x) ¦ unless D ¦ unless C(a ++ b) ¦ read C(y) ¦ when holds(x) \
    ¦ when #C > #D ¦ when n < 2 ¦ when forall z in D: z != x ¦ when #C * #P != 2 ¦ when i == n + 1 ¦ when i == #C && i > n ¦ when w == n * 2 ¦ read K(l)";
const FAILING_EXTRAS: &str = "when 2 / n > 1 ¦ when n > 0 && 2 / n > 1 ¦ when 2 / #Q > 0 && n == 1 ¦ when i == 2 / n ¦ unless C(if 1 / n == 1 then a else b)";

const PLAIN_ATOMS: &str = "#P == 0 ¦ #Q >= 1 ¦ #S <= 1 ¦ #P + #S > #Q ¦ 2 * #P - #Q != 1 ¦ deadlock ¦ initial ¦ enabled(t0) ¦ enabled(t1) ¦ #P * #Q == 1";
const COLOURED_ATOMS: &str = "a in C ¦ 2`b in D ¦ #C > #D ¦ C == a ++ b ¦ #T == 1 ¦ (forall z in E: z in C => !(z in D)) ¦ (exists (z, m) in T: m > 0 && holds(z)) \
    ¦ count(z in E: holds(z)) == 2 ¦ sum(m in N: m) >= 2 ¦ [] in K ¦ (exists k in K: length(k) == #D) ¦ (forall j in I: j < 2) ¦ #K + #C(a) <= 1 \
    ¦ (holds(a) <=> holds(b)) ¦ (if #P > 0 then b in C else c in D) ¦ r0 in G";
const FAILING_ATOMS: &str = "2 / #P == 1 ¦ (forall k in K: hd(k)) ¦ (exists m in N: half(m) == 1)";

pub(crate) struct RandomNet {
    pub text: String,
    /// `t0`, `t1(a, _)` and the like.
    pub selectors: Vec<String>,
    is_coloured: bool,
    may_fail: bool,
}

fn mentions(text: &str, name: &str) -> bool {
    text.split(|character: char| !character.is_alphanumeric()).any(|word| word == name)
}

impl RandomNet {
    pub(crate) fn new(dice: &mut Dice, may_fail: bool) -> RandomNet {
        let is_coloured = dice.below(4) > 0;
        let is_learned = dice.one_in(2);
        let may_fail = may_fail && dice.one_in(3);
        let mut text = format!(
            "{DECLARATIONS}place P = {}; place Q = {}{}; place S = {}; place C: E = {}; place D: E = c{}; place N: R = {}; place T: Pair = (b, 1);\n\
             place K: L = []; place I: int = {}; place V: Wide = 0; place G: Ring = r0;\n",
            1 + dice.below(3),
            dice.below(2),
            dice.pick(" ¦  capacity 2"),
            dice.below(3),
            dice.pick("a ++ b ¦ all ¦ 2`a"),
            dice.pick(" ¦  capacity 1 ¦  capacity 2"),
            dice.pick("0 ¦ 1 ++ 2"),
            dice.pick("1 ¦ 0 ++ 2"),
        );
        let mut selectors = Vec::new();
        for number in 0..2 + dice.below(9) {
            let moves = match dice.below(8) {
                7 if may_fail => FAILING_MOVES,
                5 | 6 if is_coloured && is_learned => LEARNED_MOVES,
                2.. if is_coloured => COLOURED_MOVES,
                _ => PLAIN_MOVES,
            };
            let (takes, gives) = dice.pick(moves).split_once(';').unwrap();
            let mut body = format!("take {takes}; give {gives};");
            for _ in 0..dice.below(5) / 2 {
                let extras = if may_fail && dice.one_in(5) {
                    FAILING_EXTRAS
                } else if is_coloured && dice.one_in(2) {
                    COLOURED_EXTRAS
                } else {
                    EXTRAS
                };
                let extra = dice.pick(extras);
                if !(extra.starts_with("priority") && body.contains("priority")) {
                    body += &format!(" {extra};");
                }
            }
            let variables: Vec<_> =
                VARIABLES.iter().filter(|(name, _)| mentions(&body, name)).collect();
            let declared: Vec<_> =
                variables.iter().map(|(name, ty)| format!("{name}: {ty}")).collect();
            text += &format!("transition t{number}({}) {{ {body} }}\n", declared.join(", "));
            let value = |(name, _): &&(&str, &str)| match *name {
                "x" => "a",
                "i" | "n" => "1",
                "l" => "[]",
                _ => "_",
            };
            selectors.push(format!("t{number}"));
            selectors.push(format!(
                "t{number}({})",
                variables.iter().map(value).collect::<Vec<_>>().join(", ")
            ));
        }
        RandomNet { text, selectors, is_coloured, may_fail }
    }

    pub(crate) fn selector(&self, dice: &mut Dice) -> &str {
        &self.selectors[dice.below(self.selectors.len())]
    }

    pub(crate) fn atom(&self, dice: &mut Dice) -> String {
        match dice.below(10) {
            9 if self.may_fail => dice.pick(FAILING_ATOMS).into(),
            8 => format!("enabled({})", self.selector(dice)),
            4.. if self.is_coloured => dice.pick(COLOURED_ATOMS).into(),
            _ => dice.pick(PLAIN_ATOMS).into(),
        }
    }

    pub(crate) fn predicate(&self, dice: &mut Dice, depth: usize) -> String {
        match dice.below(5) {
            _ if depth == 0 => self.atom(dice),
            0 => self.atom(dice),
            1 => format!("!({})", self.predicate(dice, depth - 1)),
            _ => format!(
                "({} {} {})",
                self.predicate(dice, depth - 1),
                dice.pick("&& ¦ || ¦ =>"),
                self.predicate(dice, depth - 1)
            ),
        }
    }

    pub(crate) fn quantity(&self, dice: &mut Dice) -> &'static str {
        dice.pick(if self.may_fail { "#Q ¦ 6 / #P" } else { "#Q ¦ #D + #T - #P ¦ count(z in E: holds(z)) ¦ #P * #Q ¦ sum(j in I: j) ¦ sum((_, m) in T: m) ¦ #K" })
    }
}
