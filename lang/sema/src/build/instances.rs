//! The tree of module instances, and paths through it.

use std::sync::Arc;

use net::{Arm, Binding, Evaluator, Expr, ExprKind, Marking, Origin, Pattern, Value};

use super::{Builder, Frame, Member, Slot};
use crate::definition::Signature;
use crate::hir::{self, Argument, Body, Path};
use crate::{DefId, DefKind, FileId, Location};

const MAX_DEPTH: u32 = 64;
/// Instances in all, and values in one expanded array, quantifier or cluster.
pub(super) const MAX_ELEMENTS: usize = 1_000_000;

index_vec::define_index_type! { pub(super) struct ScopeId = u32; }

impl ScopeId {
    pub(super) const GLOBAL: ScopeId = ScopeId::from_raw_unchecked(0);
}

/// One instance of a module, or the top level.
pub(super) struct Scope {
    /// What the names of its members begin with, such as `worker[1].`.
    prefix: String,
    /// The same with quotes where the language needs them.
    spelling: String,
    /// Its declaration, and the frame in which the arguments there are read.
    instance: Option<DefId>,
    outside: Frame,
    depth: u32,
}

impl Scope {
    pub(super) fn global(root: FileId) -> Scope {
        Scope {
            prefix: String::new(),
            spelling: String::new(),
            instance: None,
            outside: Frame::new(root, ScopeId::GLOBAL),
            depth: 0,
        }
    }
}

/// The elements of an array by ascending index. What is no array has one, with the index `()`.
pub(super) type Elements<T> = Arc<[(Value, T)]>;

/// What a path leads to. It depends on the run where an index is not constant.
pub(super) enum Choice<T> {
    Only(T),
    By(Expr, Vec<(Value, Choice<T>)>),
}

impl<'p> Builder<'p> {
    /// `id` as seen from `scope`.
    pub(super) fn member(&self, id: DefId, scope: ScopeId) -> Member {
        (id, if self.program.definition(id).module.is_some() { scope } else { ScopeId::GLOBAL })
    }

    pub(super) fn full_name(&self, (id, scope): Member) -> String {
        format!("{}{}", self.scopes[scope].prefix, self.program.definition(id).name)
    }

    /// The full name with quotes where the language needs them.
    pub(super) fn spelling(&self, (id, scope): Member) -> String {
        format!(
            "{}{}",
            self.scopes[scope].spelling,
            syntax::spelling(&self.program.definition(id).name)
        )
    }

    /// Every member of every instance in the order of declaration, with all places made.
    pub(super) fn members(&mut self) -> Vec<Member> {
        let globals = self.program.definitions().filter(|(_, found)| found.module.is_none());
        let mut members = Vec::new();
        for (id, _) in globals {
            self.add_members((id, ScopeId::GLOBAL), &mut members);
        }
        members
    }

    pub(super) fn add_members(&mut self, member: Member, members: &mut Vec<Member>) -> Option<()> {
        let definition = self.program.definition(member.0);
        members.push(member);
        match (definition.kind, &*definition.signature) {
            (DefKind::Place | DefKind::PlaceParameter | DefKind::Var, _) => _ = self.place(member),
            (DefKind::Val | DefKind::ValueParameter, _) => _ = self.constant(member),
            (_, Signature::Instance { module, .. }) => {
                for (_, scope) in self.instances(member)?.iter() {
                    for id in &self.program.definition(*module).children {
                        self.add_members((*id, *scope), members)?;
                    }
                }
            }
            _ => {}
        }
        Some(())
    }

    fn instances(&mut self, member @ (id, outer): Member) -> Option<Elements<ScopeId>> {
        let Body::Instance { index, .. } = &self.program.definition(id).body else { return None };
        self.once(
            |this| &mut this.instances,
            member,
            |this| {
                let depth = this.scopes[outer].depth + 1;
                let at = this.program.location(id);
                if depth > MAX_DEPTH {
                    this.report(
                        "E0105",
                        at,
                        format!("instances are nested more than {MAX_DEPTH} deep"),
                    )
                    .help("does the module contain itself?");
                    return None;
                }
                let elements = this.array(index, member)?;
                if this.scopes.len() + elements.len() > MAX_ELEMENTS {
                    return this.fail(
                        "E0105",
                        at,
                        format!("there are more than {MAX_ELEMENTS} instances"),
                    );
                }
                let spelling = this.spelling(member);
                let before_index = this.full_name(member).len();
                let scope = |(value, name, outside): (Value, String, Frame)| {
                    (
                        value,
                        this.scopes.push(Scope {
                            spelling: format!("{spelling}{}.", &name[before_index..]),
                            prefix: name + ".",
                            instance: Some(id),
                            outside,
                            depth,
                        }),
                    )
                };
                Some(elements.into_iter().map(scope).collect())
            },
        )
    }

    /// The index, name and frame of each element of an array of instances or synchronisations.
    pub(super) fn array(
        &mut self,
        index: &Option<hir::Binder>,
        member: Member,
    ) -> Option<Vec<(Value, String, Frame)>> {
        let name = self.full_name(member);
        let frame = Frame::new(member.0.file, member.1);
        let Some(binder) = index else { return Some(vec![(Value::Unit, name, frame)]) };
        let mut elements = self.expand(binder, &frame, self.program.location(member.0))?;
        elements.sort_by(|a, b| a.0.cmp(&b.0));
        elements.dedup_by(|a, b| a.0 == b.0);
        let named = |(value, frame): (Value, Frame)| {
            (value.clone(), format!("{name}[{}]", self.net.show(&value)), frame)
        };
        Some(elements.into_iter().map(named).collect())
    }

    /// Each value of a constant domain that fits the pattern, with the frame in which it is bound.
    pub(super) fn expand(
        &mut self,
        binder: &hir::Binder,
        frame: &Frame,
        at: Location,
    ) -> Option<Vec<(Value, Frame)>> {
        let mut inner = frame.clone();
        let values = self.constant_domain(&binder.domain, &mut inner, at)?;
        let pattern = self.pattern(&binder.pattern, &mut inner)?;
        let marking = Marking::new();
        let mut evaluator = Evaluator::new(&self.net, &marking, &|| false);
        let bound = values.into_iter().filter_map(|value| {
            let mut binding = Binding::default();
            if evaluator.matches(&pattern, &value, &mut binding) != Ok(true) {
                return None;
            }
            let mut frame = frame.clone();
            for (local, slot) in &inner.locals {
                if let Slot::Variable(var) = slot
                    && let Some(part) = binding.get(*var)
                {
                    frame.locals.insert(*local, Slot::Known(part.clone()));
                }
            }
            Some((value, frame))
        });
        Some(bound.collect())
    }

    /// The values of a domain that must be known before the net runs.
    pub(super) fn constant_domain(
        &mut self,
        domain: &hir::Domain,
        frame: &mut Frame,
        at: Location,
    ) -> Option<Vec<Value>> {
        let domain = self.ahead(|this| this.domain(domain, frame))?;
        for part in domain.expressions() {
            self.require_constant(part)?;
        }
        let items = self.run(|evaluator| evaluator.items(&domain, &mut Binding::default()))?;
        let values: Vec<_> = items.take(MAX_ELEMENTS + 1).map(|(value, _)| value).collect();
        self.spend(values.len(), at)?;
        Some(values)
    }

    /// Accounts for copies that are about to be made.
    pub(super) fn spend(&mut self, copies: usize, at: Location) -> Option<()> {
        self.copies += copies;
        if self.copies > MAX_ELEMENTS {
            return self.fail("E0105", at, format!("arrays, `var`s, clusters and temporal quantifiers expand to more than {MAX_ELEMENTS} copies"));
        }
        Some(())
    }

    /// What an instance passes for a parameter of its module.
    pub(super) fn argument(&self, (id, scope): Member) -> Option<(&'p Argument, Frame)> {
        let program = self.program;
        let scope = &self.scopes[scope];
        let position = program
            .definition(program.definition(id).module?)
            .children
            .iter()
            .position(|child| *child == id)?;
        let Body::Instance { arguments, .. } = &program.definition(scope.instance?).body else {
            return None;
        };
        Some((arguments.get(position)?, scope.outside.clone()))
    }

    /// The member that a path with constant indexes names.
    pub(super) fn fixed_member(&mut self, path: &Path, frame: &Frame) -> Option<Member> {
        let choice = self.choice(path, &mut frame.clone())?;
        let scope = self.only(choice)?;
        Some(self.member(path.target(), scope))
    }

    pub(super) fn only<T>(&mut self, choice: Choice<T>) -> Option<T> {
        match choice {
            Choice::Only(found) => Some(found),
            Choice::By(index, _) => self.fail(
                "E0403",
                self.place_of(index.origin),
                "this index must be known before the net runs",
            ),
        }
    }

    /// The scope that holds the last step of a path.
    pub(super) fn choice(&mut self, path: &Path, frame: &mut Frame) -> Option<Choice<ScopeId>> {
        self.descend(&path.steps[..path.steps.len() - 1], frame.scope, frame)
    }

    pub(super) fn descend(
        &mut self,
        steps: &[(DefId, Option<hir::Expr>)],
        scope: ScopeId,
        frame: &mut Frame,
    ) -> Option<Choice<ScopeId>> {
        let Some(((id, index), rest)) = steps.split_first() else {
            return Some(Choice::Only(scope));
        };
        let member = self.member(*id, scope);
        let elements = self.instances(member)?;
        self.pick(member, &elements, index, frame, &mut |this, scope, frame| {
            this.descend(rest, scope, frame)
        })
    }

    /// Goes on with `then` from the element that `index` names, or from each if it varies.
    pub(super) fn pick<E: Copy, T>(
        &mut self,
        array: Member,
        elements: &[(Value, E)],
        index: &Option<hir::Expr>,
        frame: &mut Frame,
        then: &mut impl FnMut(&mut Self, E, &mut Frame) -> Option<Choice<T>>,
    ) -> Option<Choice<T>> {
        let Some(written) = index else { return then(self, elements.first()?.1, frame) };
        let index = self.expr(written, frame)?;
        let reads = self.net.reads(&index);
        let may_vary = !index.variables(frame.used).is_empty()
            || reads.marking.is_some()
            || !reads.functions.is_disjoint(&self.unfinished_functions);
        if may_vary {
            let each = elements
                .iter()
                .map(|(value, element)| Some((value.clone(), then(self, *element, frame)?)));
            return Some(Choice::By(index, each.collect::<Option<_>>()?));
        }
        let value = self.run(|evaluator| evaluator.eval(&index, &mut Binding::default()))?;
        match elements.binary_search_by(|element| element.0.cmp(&value)) {
            Ok(at) => then(self, elements[at].1, frame),
            Err(_) => {
                let message =
                    format!("there is no `{}[{}]`", self.full_name(array), self.net.show(&value));
                let declared = self.program.location(array.0);
                self.report("E0407", frame.at(written.span), message)
                    .label(declared, "the array is declared here");
                None
            }
        }
    }

    /// The expression that `leaf` makes for whichever alternative the run chooses.
    pub(super) fn select<T: Copy>(
        &mut self,
        choice: &Choice<T>,
        origin: Origin,
        leaf: &mut dyn FnMut(&mut Self, T) -> Option<Expr>,
    ) -> Option<Expr> {
        let (index, cases) = match choice {
            Choice::Only(found) => return leaf(self, *found),
            Choice::By(index, cases) => (index, cases),
        };
        let arm = |(value, inner): &(Value, _)| {
            Some(Arm {
                pattern: Pattern::Const(value.clone()),
                guard: None,
                body: self.select(inner, origin, leaf)?,
            })
        };
        let arms = cases.iter().map(arm).collect::<Option<_>>()?;
        Some(Expr::new(ExprKind::Match(Box::new(index.clone()), arms), origin))
    }
}
