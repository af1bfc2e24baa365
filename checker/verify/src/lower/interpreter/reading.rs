//! What measures need of a state: an expression as a number, and the bindings behind an event's moves.

use budget::Stop;
use net::{Binding, Evaluator, Expr, ExprKind, Fault, FaultKind, Op, RealOp, Value};
use rustc_hash::FxHashMap;

use super::Interpreter;
use crate::lower::compile::Truth;
use crate::lower::footprint::Footprints;
use crate::lower::{Compiler, Condition, EventId, Moves, Quantity, SlotId, State};

/// A reading forgets what it has learned once that is this many numbers.
const MOST_REMEMBERED: usize = 1 << 22;

/// The slots that a firing changes, sorted, with their new values.
pub(crate) type Changes = Vec<(SlotId, u32)>;

/// A real, an integer or a condition, as a number for each state.
pub(crate) struct Reading {
    expr: Expr,
    binding: Binding,
    method: Method,
}

enum Method {
    Constant(f64),
    Truth(Truth),
    /// With the markings in which it fails.
    Count(Quantity, Condition),
    /// By the plain evaluator, once for each content of the slots that it reads.
    Learned(Vec<SlotId>, FxHashMap<Box<[u32]>, Option<f64>>),
}

/// Why a state has no reading.
pub(crate) enum Unreadable {
    Stop(Stop),
    Fault(Fault),
}

impl From<Stop> for Unreadable {
    fn from(stop: Stop) -> Self {
        Unreadable::Stop(stop)
    }
}

impl Reading {
    /// Of an expression whose variables have the values in `binding`.
    pub(crate) fn new(
        interpreter: &Interpreter,
        expr: &Expr,
        binding: &Binding,
    ) -> Result<Reading, Stop> {
        let Interpreter { net, lowered, budget, .. } = interpreter;
        let expr = match &expr.kind {
            ExprKind::Apply(Op::Real(RealOp::From), operands) => &operands[0],
            _ => expr,
        };
        let mut compiler = Compiler::new(net, lowered, budget);
        // Its value in any marking tells its type.
        let sample = interpreter.evaluate_in(&lowered.initial, expr, binding).ok();
        let method = match sample {
            Some(value) if net.reads(expr).marking.is_none() => {
                Method::Constant(value.as_real().unwrap_or_default())
            }
            Some(Value::Bool(_)) => Method::Truth(compiler.truth(expr, &mut binding.clone())),
            Some(Value::Int(_)) if *binding == Binding::default() => {
                let (quantity, fails) = compiler.quantity(expr);
                Method::Count(quantity, fails)
            }
            _ => {
                let footprint = Footprints::new(net, lowered, budget).of_expr(expr, binding);
                Method::Learned(footprint.slots, FxHashMap::default())
            }
        };
        budget.poll()?;
        Ok(Reading { expr: expr.clone(), binding: binding.clone(), method })
    }

    /// Its value, if that is the same in all states.
    pub(crate) fn constant(&self) -> Option<f64> {
        if let Method::Constant(value) = self.method { Some(value) } else { None }
    }

    /// Whether [`Reading::at`] looks at the moves.
    pub(crate) fn needs_moves(&self, interpreter: &Interpreter) -> bool {
        interpreter.net.reads(&self.expr).behaviour.is_some()
    }

    /// `moves` are those from `state`.
    #[inline]
    pub(crate) fn at(
        &mut self,
        interpreter: &mut Interpreter,
        state: &State,
        moves: &Moves,
    ) -> Result<f64, Unreadable> {
        let Reading { expr, binding, method } = self;
        let value = match method {
            Method::Constant(value) => Some(*value),
            Method::Truth(Truth { fails, .. }) | Method::Count(_, fails)
                if interpreter.holds(fails, state, moves)? =>
            {
                None
            }
            Method::Truth(truth) => Some(interpreter.holds(&truth.holds, state, moves)?.into()),
            Method::Count(quantity, _) => {
                interpreter.value(quantity, state, moves)?.map(|count| count as f64)
            }
            Method::Learned(slots, known) => {
                interpreter.with_values(slots, state, |this, values| {
                    if let Some(value) = known.get(values) {
                        return Ok::<_, Stop>(*value);
                    }
                    let value = this.plainly(slots, values, |evaluator| {
                        evaluator.eval(expr, &mut binding.clone()).ok()?.as_real()
                    })?;
                    if known.len() * (8 + values.len()) > MOST_REMEMBERED {
                        known.clear();
                    }
                    known.insert(values.into(), value);
                    Ok(value)
                })?
            }
        };
        value.map_or_else(|| self.plainly_at(interpreter, state), Ok)
    }

    #[cold]
    fn plainly_at(&self, interpreter: &Interpreter, state: &State) -> Result<f64, Unreadable> {
        let result = interpreter.evaluate_in(state, &self.expr, &self.binding);
        interpreter.budget.poll()?;
        let ill_typed = || Fault::new(FaultKind::IllTyped, self.expr.origin);
        result.and_then(|value| value.as_real().ok_or_else(ill_typed)).map_err(Unreadable::Fault)
    }
}

impl Interpreter {
    /// By the plain evaluator, on the whole marking.
    pub(crate) fn evaluate_in(
        &self,
        state: &State,
        expr: &Expr,
        binding: &Binding,
    ) -> Result<Value, Fault> {
        let interrupt = &|| self.budget.poll().is_err();
        Evaluator::new(&self.net, &self.marking(state), interrupt).eval(expr, &mut binding.clone())
    }

    /// The whole bindings of an enabled event that give a marking, by the plain firing rule.
    pub(crate) fn bindings_of(
        &mut self,
        event: EventId,
        state: &State,
    ) -> Result<Vec<(Binding, Changes)>, Stop> {
        let event = &self.lowered.events[event];
        let before = self.marking(state);
        let interrupt = &|| self.budget.poll().is_err();
        let firings = Evaluator::new(&self.net, &before, interrupt)
            .firings_of(event.transition, &event.binding);
        self.budget.poll()?;
        let mut all = Vec::new();
        for firing in firings {
            let Ok(contents) = firing.outcome else { continue };
            let mut changes = Changes::new();
            for (place, after) in contents {
                self.encode(place, &before[place], &after, &mut changes)?;
            }
            changes.sort_unstable();
            all.push((firing.binding, changes));
        }
        Ok(all)
    }
}
