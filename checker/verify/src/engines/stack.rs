//! How much stack a thread of a check reserves.
//!
//! As a rule it is what the deepest evaluation needs, which costs only address space. Where that is limited,
//! a race could not start so. A thread then gets what the net's expressions and values need, and a share of
//! the limit for calls. A call past that share is a limit of the tool, like one past the most steps.

use std::cell::Cell;
use std::thread::Builder;

use net::{Evaluator, Expr, Net, Rule};

/// For all that recurses to a fixed depth: over values, patterns and formulas.
const FIXED: usize = 12 << 20;
/// For each level of an expression.
const PER_NESTING: usize = 4 << 10;
/// Lowering looks into calls, so bodies of functions can lie within each other.
const BODIES: usize = 16;
/// Calls on one thread may use the limit divided by this.
const SHARES: usize = 512;

/// The size of a thread's stack, and the part of it that calls may use.
#[derive(Clone, Copy)]
pub(crate) struct Stack {
    pub bytes: usize,
    /// Nothing if the evaluator's own limits keep them within the stack.
    for_calls: Option<usize>,
}

thread_local! {
    static CURRENT: Cell<Stack> = const { Cell::new(Stack::WHOLE) };
}

impl Stack {
    const WHOLE: Stack = Stack { bytes: Evaluator::STACK_BYTES, for_calls: None };

    /// That of this thread, for another that works on the same net.
    pub(crate) fn current() -> Stack {
        CURRENT.get()
    }

    /// For a thread that evaluates the expressions of `net`.
    pub(crate) fn of(net: &Net) -> Stack {
        let Some(limit) = budget::address_space() else { return Stack::WHOLE };
        let for_calls = limit / SHARES;
        let bytes = FIXED + PER_NESTING * nesting(net) + for_calls;
        if bytes < Stack::WHOLE.bytes {
            Stack { bytes, for_calls: Some(for_calls) }
        } else {
            Stack::WHOLE
        }
    }

    /// With `bytes` more for another recursion.
    pub(crate) fn plus(self, bytes: usize) -> Stack {
        Stack { bytes: self.bytes + bytes, ..self }
    }

    /// A thread of this size, which must begin with [`Stack::enter`].
    pub(crate) fn thread(self) -> Builder {
        Builder::new().stack_size(self.bytes)
    }

    /// A pool of such threads.
    pub(crate) fn pool(self, threads: usize) -> rayon::ThreadPoolBuilder {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
        pool.stack_size(self.bytes).start_handler(move |_| self.enter())
    }

    /// Tells the evaluator that this is the stack of the current thread.
    pub(crate) fn enter(self) {
        CURRENT.set(self);
        if let Some(bytes) = self.for_calls {
            net::stack::allow(bytes);
        }
    }
}

/// How deep a walk over the expressions of a transition can get.
fn nesting(net: &Net) -> usize {
    let functions = net.functions.iter().flat_map(|function| &function.rules);
    let equations = net.constructors.iter().flat_map(|constructor| &constructor.equations);
    let bodies =
        functions.chain(equations).flat_map(|Rule { guard, body, .. }| guard.iter().chain([body]));
    let inscriptions = net.transitions.iter().flat_map(|transition| transition.expressions());
    let timings = net.transitions.iter().flat_map(|transition| &transition.timing);
    deepest(inscriptions.chain(timings.map(|timing| timing.value()))) + BODIES * deepest(bodies)
}

fn deepest<'e>(roots: impl Iterator<Item = &'e Expr>) -> usize {
    let mut pending = Vec::from_iter(roots.map(|root| (root, 1)));
    let mut deepest = 0;
    while let Some((expr, depth)) = pending.pop() {
        deepest = deepest.max(depth);
        pending.extend(expr.children().into_iter().map(|child| (child, depth + 1)));
    }
    deepest
}
