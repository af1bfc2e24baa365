//! A net as a symmetric net in PNML, if it keeps to enumerations, ranges and their products.

use net::{
    ArcKind, ColourId, Colours, Domain, Evaluator, Expr, ExprKind, Fold, Marking, Multiset, Net,
    Op, Pattern, Shape, Size, Transition, Value, VarId,
};
use rustc_hash::FxHashMap;

use super::identifier;
use super::pnml::{Document, escaped};
use crate::sketch::Sketch;

const MOST_CONSTANTS: u128 = 100_000;
const DEEPEST_CALL: usize = 16;

#[derive(Clone)]
struct Sort {
    id: String,
    /// Of an enumeration, each value with its id.
    constants: std::rc::Rc<FxHashMap<Value, String>>,
}

/// What the variables of an expression stand for.
#[derive(Clone, Copy)]
enum Scope<'s> {
    Transition(&'s Transition),
    /// The parameters of a function that is inlined, with its arguments.
    Call(&'s [(VarId, &'s Expr)], &'s Scope<'s>, usize),
    /// A variable that ranges over a multiset, and stands for all of it in a tuple.
    Each(VarId, &'s Expr, &'s Scope<'s>),
}

struct Writer<'n> {
    net: &'n Net,
    document: Document,
    sorts: FxHashMap<ColourId, Sort>,
    products: FxHashMap<Vec<String>, Sort>,
    variables: FxHashMap<(String, String), String>,
}

fn term(name: &str, operands: impl IntoIterator<Item = String>) -> String {
    format!(
        "<{name}>{}</{name}>",
        String::from_iter(
            operands.into_iter().map(|operand| format!("<subterm>{operand}</subterm>"))
        )
    )
}

fn times(count: i64, token: String) -> String {
    term(
        "numberof",
        [format!("<numberconstant value=\"{count}\"><positive/></numberconstant>"), token],
    )
}

fn sum(mut terms: Vec<String>) -> String {
    if terms.len() == 1 { terms.remove(0) } else { term("add", terms) }
}

fn label(name: &str, structure: &str) -> String {
    format!("<{name}><structure>{structure}</structure></{name}>")
}

/// A `_` gets a name that no other variable of its transition has.
fn variable_name(transition: &Transition, var: VarId) -> String {
    if transition.variables[var].name != "_" {
        return transition.variables[var].name.clone();
    }
    let mut name = format!("any{}", var.index());
    while transition.variables.iter().any(|other| other.name == name) {
        name.push('_');
    }
    name
}

/// Whether the body of a comprehension mentions `var` just once, in the token that it gives. Only
/// then may the domain stand in the variable's place.
fn is_component(var: VarId, body: &Expr) -> bool {
    let uses = |expr: &Expr| {
        let mut count = 0;
        expr.walk(&mut |part| {
            count += usize::from(matches!(part.kind, ExprKind::Var(own) if own == var))
        });
        count
    };
    let mut innermost = body;
    while let ExprKind::Fold { body, .. } = &innermost.kind {
        innermost = body;
    }
    matches!(innermost.kind, ExprKind::Apply(Op::Single, _))
        && uses(innermost) == 1
        && uses(body) == 1
}

/// Inlining drops an argument that the function does not use, and with it any model error there.
fn cannot_fail(net: &Net, expr: &Expr, depth: usize) -> bool {
    let is_total = match &expr.kind {
        ExprKind::Const(_) | ExprKind::Var(_) | ExprKind::Build(Shape::Tuple, _) => true,
        ExprKind::And(_) | ExprKind::Or(_) | ExprKind::Implies(_) => true,
        ExprKind::Apply(Op::Successor(_) | Op::Predecessor(_) | Op::All(_), _) => true,
        ExprKind::Apply(Op::Single | Op::Union | Op::Remove, _) => true,
        ExprKind::Apply(Op::Not | Op::Equal | Op::NotEqual, _) => true,
        ExprKind::Call(function, _) if let [rule] = &net.functions[*function].rules[..] => {
            depth < DEEPEST_CALL
                && rule.guard.is_none()
                && rule.patterns.iter().all(|pattern| matches!(pattern, Pattern::Var(_)))
                && cannot_fail(net, &rule.body, depth + 1)
        }
        _ => false,
    };
    is_total && expr.children().into_iter().all(|child| cannot_fail(net, child, depth))
}

/// Nothing if the net does not fit, or has no colours.
pub fn symmetric_pnml(net: &Net) -> Option<String> {
    symmetric_pnml_as_drawn(net, &Sketch::default())
}

/// As [`symmetric_pnml`], with the positions that the net's author gave.
pub fn symmetric_pnml_as_drawn(net: &Net, sketch: &Sketch) -> Option<String> {
    let is_simple = net.places.iter().all(|place| place.capacity.is_none())
        && net.place_kinds.is_empty()
        && net.starts.is_none()
        && net.transitions.iter().all(|own| own.constraints.is_empty())
        && net.transitions.iter().all(|own| own.priority == net.transitions[0].priority);
    if !is_simple || net.places.indices().all(|place| net.is_plain(place)) {
        return None;
    }
    let mut document = Document::default();
    document.marked.extend((0..net.places.len()).filter(|at| !net.places[*at].initial.is_empty()));
    let mut writer = Writer {
        net,
        document,
        sorts: FxHashMap::default(),
        products: FxHashMap::default(),
        variables: FxHashMap::default(),
    };
    for place in &net.places {
        let mut labels = label("type", &writer.reference(place.colours)?);
        if !place.initial.is_empty() {
            labels +=
                &label("hlinitialMarking", &writer.constant_tokens(&place.initial, place.colours)?);
        }
        writer.document.nodes.push(("place", place.name.clone(), labels));
    }
    for transition in &net.transitions {
        writer.transition(transition)?;
    }
    Some(writer.document.write("symmetricnet", sketch))
}

impl Writer<'_> {
    fn declare(&mut self, set: ColourId, definition: &str) -> String {
        let name = &self.net.colour_sets[set].name;
        let id = identifier(&mut self.document.ids, &format!("sort {name}"));
        let name = if net::is_identifier(name) && name != "unit" && name != "bool" {
            escaped(name)
        } else {
            id.clone()
        };
        self.document.declarations +=
            &format!("      <namedsort id=\"{id}\" name=\"{name}\">{definition}</namedsort>\n");
        id
    }

    fn reference(&mut self, set: ColourId) -> Option<String> {
        Some(format!("<usersort declaration=\"{}\"/>", self.sort(set)?.id))
    }

    fn sort(&mut self, set: ColourId) -> Option<Sort> {
        if let Some(known) = self.sorts.get(&set) {
            return Some(known.clone());
        }
        let net = self.net;
        let mut constants = FxHashMap::default();
        let id = match &net.colour_sets[set].colours {
            _ if net.size(set) == Size::AtMost(0) => return None,
            Colours::Unit => self.declare(set, "<dot/>"),
            Colours::Range(low, high) => {
                self.declare(set, &format!("<finiteintrange start=\"{low}\" end=\"{high}\"/>"))
            }
            Colours::Product(Shape::Tuple, parts) => {
                let parts =
                    parts.iter().map(|part| self.reference(*part)).collect::<Option<Vec<_>>>()?;
                if !self.products.contains_key(&parts) {
                    let id = self
                        .declare(set, &format!("<productsort>{}</productsort>", parts.concat()));
                    self.products.insert(parts.clone(), Sort { id, constants: Default::default() });
                }
                self.products[&parts].id.clone()
            }
            Colours::Sum(_) | Colours::Bool if net.size(set) <= Size::AtMost(MOST_CONSTANTS) => {
                let mut definition = String::new();
                for value in
                    Evaluator::new(net, &Marking::new(), &|| false).values(set).ok()?.iter()
                {
                    let id = identifier(&mut self.document.ids, &net.show(value));
                    let name = escaped(&net.show(value));
                    definition += &format!("<feconstant id=\"{id}\" name=\"{name}\"/>");
                    constants.insert(value.clone(), id);
                }
                self.declare(set, &format!("<cyclicenumeration>{definition}</cyclicenumeration>"))
            }
            _ => return None,
        };
        Some(self.sorts.entry(set).or_insert(Sort { id, constants: constants.into() }).clone())
    }

    fn is_same(&mut self, a: ColourId, b: ColourId) -> Option<()> {
        (self.sort(a)?.id == self.sort(b)?.id).then_some(())
    }

    fn constant(&mut self, value: &Value, set: ColourId) -> Option<String> {
        Some(match (&self.net.colour_sets[set].colours, value) {
            (Colours::Unit, _) => "<dotconstant/>".into(),
            (Colours::Range(low, high), Value::Int(number)) if (low..=high).contains(&number) => {
                format!(
                    "<finiteintrangeconstant value=\"{number}\"><finiteintrange start=\"{low}\" end=\"{high}\"/></finiteintrangeconstant>"
                )
            }
            (Colours::Product(_, parts), _) => term(
                "tuple",
                value
                    .items()
                    .iter()
                    .zip(parts)
                    .map(|(item, part)| self.constant(item, *part))
                    .collect::<Option<Vec<_>>>()?,
            ),
            _ => {
                format!("<useroperator declaration=\"{}\"/>", self.sort(set)?.constants.get(value)?)
            }
        })
    }

    fn all(&mut self, set: ColourId) -> Option<String> {
        Some(format!("<all>{}</all>", self.reference(set)?))
    }

    fn constant_tokens(&mut self, tokens: &Multiset, set: ColourId) -> Option<String> {
        let each = tokens
            .iter()
            .map(|(value, count)| Some(times(count, self.constant(value, set)?)))
            .collect::<Option<Vec<_>>>()?;
        match each.len() {
            0 => Some(format!("<empty>{}</empty>", self.reference(set)?)),
            size @ 2..
                if tokens.size() == size as i64
                    && self.net.size(set) == Size::AtMost(size as u128) =>
            {
                self.all(set)
            }
            _ => Some(sum(each)),
        }
    }

    /// Goes on with the argument that a variable stands for, or in the body of a function.
    fn resolve<T>(
        &mut self,
        expr: &Expr,
        scope: &Scope,
        then: &mut dyn FnMut(&mut Self, &Expr, &Scope) -> Option<T>,
    ) -> Option<T> {
        match (&expr.kind, scope) {
            (ExprKind::Var(var), Scope::Call(arguments, outer, _)) => {
                self.resolve(arguments.iter().find(|(own, _)| own == var)?.1, outer, then)
            }
            (ExprKind::Var(var), Scope::Each(own, _, outer)) if var != own => {
                self.resolve(expr, outer, then)
            }
            (ExprKind::Call(function, arguments), _) => {
                let depth = if let Scope::Call(.., depth) = scope { depth + 1 } else { 0 };
                let [rule] = &self.net.functions[*function].rules[..] else { return None };
                let parameter = |(pattern, argument): (&Pattern, _)| {
                    if let Pattern::Var(var) = pattern { Some((*var, argument)) } else { None }
                };
                let given: Vec<_> =
                    rule.patterns.iter().zip(arguments).map(parameter).collect::<Option<_>>()?;
                let is_inlined = rule.guard.is_none()
                    && depth < DEEPEST_CALL
                    && !matches!(scope, Scope::Each(..))
                    && arguments.iter().all(|argument| cannot_fail(self.net, argument, depth));
                if !is_inlined {
                    return None;
                }
                self.resolve(&rule.body, &Scope::Call(&given, scope, depth), then)
            }
            _ => then(self, expr, scope),
        }
    }

    fn token(&mut self, expr: &Expr, set: ColourId, scope: &Scope) -> Option<String> {
        self.resolve(expr, scope, &mut |this, expr, scope| match (
            &expr.kind,
            scope,
            &this.net.colour_sets[set].colours,
        ) {
            (ExprKind::Const(value), ..) => this.constant(value, set),
            (ExprKind::Var(_), Scope::Each(_, items, outer), _) => this.tokens(items, set, outer),
            (ExprKind::Var(var), Scope::Transition(transition), _) => {
                let variable = transition.variables.get(*var)?;
                this.is_same(variable.colours, set)?;
                let name = variable_name(transition, *var);
                let sort = this.reference(set)?;
                let document = &mut this.document;
                let id = this.variables.entry((name, sort)).or_insert_with_key(|(name, sort)| {
                    let id = identifier(&mut document.ids, &format!("var {name}"));
                    document.declarations += &format!(
                        "      <variabledecl id=\"{id}\" name=\"{}\">{sort}</variabledecl>\n",
                        escaped(name)
                    );
                    id
                });
                Some(format!("<variable refvariable=\"{id}\"/>"))
            }
            (ExprKind::Build(Shape::Tuple, items), _, Colours::Product(_, parts)) => Some(term(
                "tuple",
                items
                    .iter()
                    .zip(parts)
                    .map(|(item, part)| this.token(item, *part, scope))
                    .collect::<Option<Vec<_>>>()?,
            )),
            (
                ExprKind::Apply(op @ (Op::Successor(own) | Op::Predecessor(own)), inner),
                Scope::Transition(_) | Scope::Call(..),
                Colours::Sum(_) | Colours::Range(..),
            ) => {
                this.is_same(*own, set)?;
                Some(term(
                    if matches!(op, Op::Successor(_)) { "successor" } else { "predecessor" },
                    [this.token(&inner[0], set, scope)?],
                ))
            }
            _ => None,
        })
    }

    fn tokens(&mut self, expr: &Expr, set: ColourId, scope: &Scope) -> Option<String> {
        self.resolve(expr, scope, &mut |this, expr, scope| {
            let mut each = |all: &[Expr]| {
                all.iter().map(|part| this.tokens(part, set, scope)).collect::<Option<Vec<_>>>()
            };
            match &expr.kind {
                ExprKind::Apply(Op::Union, parts) => each(parts).map(sum),
                ExprKind::Apply(Op::Remove, parts) => Some(term("subtract", each(parts)?)),
                ExprKind::Const(Value::Multiset(tokens)) => this.constant_tokens(tokens, set),
                ExprKind::Apply(Op::All(own), _) => {
                    this.is_same(*own, set).and_then(|()| this.all(set))
                }
                ExprKind::Apply(Op::Single, token) => {
                    Some(times(1, this.token(&token[0], set, scope)?))
                }
                ExprKind::Apply(Op::Scale, parts) => match (&parts[0].kind, &parts[1].kind) {
                    (
                        ExprKind::Const(Value::Int(count @ 1..)),
                        ExprKind::Apply(Op::Single, token),
                    ) => Some(times(*count, this.token(&token[0], set, scope)?)),
                    _ => None,
                },
                ExprKind::Fold { fold: Fold::Union, pattern: Pattern::Var(var), domain, body }
                    if let Domain::Items(items) = &**domain =>
                {
                    if !is_component(*var, body) {
                        return None;
                    }
                    this.tokens(body, set, &Scope::Each(*var, items, scope))
                }
                _ => None,
            }
        })
    }

    /// The colour set of a variable, or of its neighbour.
    fn set_of(&mut self, expr: &Expr, scope: &Scope) -> Option<ColourId> {
        self.resolve(expr, scope, &mut |_, expr, scope| match (&expr.kind, scope) {
            (ExprKind::Var(var), Scope::Transition(transition)) => {
                Some(transition.variables.get(*var)?.colours)
            }
            (ExprKind::Apply(Op::Successor(set) | Op::Predecessor(set), _), _) => Some(*set),
            _ => None,
        })
    }

    fn condition(&mut self, expr: &Expr, scope: &Scope) -> Option<String> {
        self.resolve(expr, scope, &mut |this, expr, scope| {
            let (name, parts) = match &expr.kind {
                ExprKind::And(parts) => ("and", &parts[..]),
                ExprKind::Or(parts) => ("or", &parts[..]),
                ExprKind::Implies(parts) => ("imply", &parts[..]),
                ExprKind::Apply(Op::Not, parts) => ("not", &parts[..]),
                ExprKind::Apply(op, sides) => return this.comparison(*op, sides, scope),
                _ => return None,
            };
            Some(term(
                name,
                parts.iter().map(|part| this.condition(part, scope)).collect::<Option<Vec<_>>>()?,
            ))
        })
    }

    fn comparison(&mut self, op: Op, sides: &[Expr], scope: &Scope) -> Option<String> {
        let set = sides.iter().find_map(|side| self.set_of(side, scope))?;
        let name = match op {
            Op::Equal => "equality",
            Op::NotEqual => "inequality",
            _ if matches!(self.net.colour_sets[set].colours, Colours::Product(..)) => return None,
            Op::Less => "lessthan",
            Op::LessOrEqual => "lessthanorequal",
            Op::Greater => "greaterthan",
            Op::GreaterOrEqual => "greaterthanorequal",
            _ => return None,
        };
        Some(term(
            name,
            sides.iter().map(|side| self.token(side, set, scope)).collect::<Option<Vec<_>>>()?,
        ))
    }

    fn transition(&mut self, transition: &Transition) -> Option<()> {
        let scope = &Scope::Transition(transition);
        let own = self.document.nodes.len();
        let mut arcs = indexmap::IndexMap::<_, Vec<_>>::new();
        for arc in &transition.arcs {
            let place = arc.place.index();
            let tokens = self.tokens(&arc.tokens, self.net.places[arc.place].colours, scope)?;
            let ends = match arc.kind {
                ArcKind::Take => &[(place, own)][..],
                ArcKind::Give => &[(own, place)],
                ArcKind::Read => &[(place, own), (own, place)],
                ArcKind::Unless | ArcKind::UnlessAny => return None,
            };
            for ends in ends.iter() {
                arcs.entry(*ends).or_default().push(tokens.clone());
            }
        }
        let mut conjuncts = transition
            .guard
            .iter()
            .map(|conjunct| self.condition(conjunct, scope))
            .collect::<Option<Vec<_>>>()?;
        let guard =
            if conjuncts.len() > 1 { Some(term("and", conjuncts)) } else { conjuncts.pop() };
        // A variable that is not mentioned would be lost, and with it a transition that has no binding.
        for variable in &transition.variables {
            self.sort(variable.colours)?;
        }
        self.document.nodes.push((
            "transition",
            transition.name.clone(),
            guard.map_or(String::new(), |guard| label("condition", &guard)),
        ));
        self.document.arcs.extend(
            arcs.into_iter()
                .map(|((from, to), terms)| (from, to, label("hlinscription", &sum(terms)))),
        );
        Some(())
    }
}
