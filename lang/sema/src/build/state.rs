//! Places and `var`s, their initial markings, and the conditions on markings.

use std::cell::Cell;

use net::{
    Binding, Choice, ColourId, ColourSet, Colours, Expr, Fault, FaultKind, Multiset, Origin, Place,
    PlaceId, PlaceKind, Shape, Value,
};

use super::reach::Reach;
use super::{Builder, Frame, MAX_WORK, Member};
use crate::definition::Signature;
use crate::hir::{self, Argument, Body, Initial};
use crate::ty::Ty;
use crate::{DefKind, Location};

/// Cells and tokens that `any` leaves open.
const MAX_CHOICES: usize = 2_000;

/// The indexes of a cell, and the frame in which they are bound.
type Cells = Vec<(Vec<Value>, Frame)>;

fn one_of_each(tokens: impl IntoIterator<Item = Value>) -> Multiset {
    Multiset::collect(tokens.into_iter().map(|token| (token, 1))).unwrap_or_default()
}

impl Builder<'_> {
    /// A place, a `var`, or the place that an instance passes for a parameter.
    pub(super) fn place(&mut self, member @ (id, scope): Member) -> Option<PlaceId> {
        let definition = self.program.definition(id);
        let at = self.program.location(id);
        let frame = Frame::new(id.file, scope);
        let mut is_new = false;
        let mut cells = Cells::new();
        let place = self.once(
            |this| &mut this.places,
            member,
            |this| {
                is_new = true;
                let (colours, kind) = match (&definition.body, &*definition.signature) {
                    (Body::Place { .. }, Signature::Place(ty)) => {
                        let kind =
                            if definition.is_set { PlaceKind::Set } else { PlaceKind::Ordinary };
                        (this.colours(ty, at)?, kind)
                    }
                    (Body::Var { indexes, .. }, Signature::Var { indexes: types, ty }) => {
                        cells = this.cells(indexes, &frame, at)?;
                        let colours = this.cell_colours(indexes, types, ty, &cells, at)?;
                        (colours, PlaceKind::Var { indexes: indexes.len() })
                    }
                    _ => {
                        let (Argument::Place(path), frame) = this.argument(member)? else {
                            return None;
                        };
                        let member = this.fixed_member(path, &frame)?;
                        return this.place(member);
                    }
                };
                Some(this.add_place(member, colours, kind))
            },
        )?;
        if is_new {
            self.deeper(at, |this| match (&definition.body, &*definition.signature) {
                (Body::Place { initial, capacity }, _) => {
                    this.fill(place, initial.as_ref(), capacity.as_ref(), &frame)
                }
                (Body::Var { initial, .. }, _) => this.fill_cells(place, initial, cells),
                _ => Some(()),
            });
        }
        Some(place)
    }

    fn add_place(&mut self, member: Member, colours: ColourId, kind: PlaceKind) -> PlaceId {
        let name = self.full_name(member);
        let origin = self.origin(self.program.location(member.0));
        self.spellings.push(self.spelling(member));
        let place = self.net.places.push(Place {
            name,
            colours,
            initial: Multiset::EMPTY,
            capacity: None,
            origin,
        });
        if kind != PlaceKind::Ordinary {
            self.net.place_kinds.insert(place, kind);
        }
        place
    }

    fn fill(
        &mut self,
        place: PlaceId,
        initial: Option<&Initial>,
        capacity: Option<&hir::Expr>,
        frame: &Frame,
    ) -> Option<()> {
        if let Some(capacity) = capacity {
            self.net.places[place].capacity = Some(self.natural(capacity, frame, "a capacity")?);
        }
        let initial = match initial? {
            Initial::Given(tokens) => tokens,
            Initial::Any(domain, span) => {
                let at = frame.at(*span);
                for token in self.options(domain, frame, at)? {
                    self.require_token(place, &token, at)?;
                    self.choices.push((Choice::Member { place, token }, at));
                }
                return Some(());
            }
        };
        let at = frame.at(initial.span);
        let Value::Multiset(mut tokens) = self.value(initial, frame)? else { return None };
        if self.net.kind(place) == PlaceKind::Set {
            tokens = one_of_each(tokens.iter().map(|(token, _)| token.clone()));
        }
        for (token, _) in tokens.iter() {
            self.require_token(place, token, at)?;
        }
        if let Some(limit) = self.net.places[place].capacity
            && let Some(written) = capacity
            && tokens.size() > limit
        {
            self.report(
                "E0405",
                at,
                format!("the place starts with {} tokens, more than its capacity", tokens.size()),
            )
            .label(frame.at(written.span), format!("the capacity is {limit}"));
        }
        self.net.places[place].initial = tokens;
        Some(())
    }

    fn require_token(&mut self, place: PlaceId, token: &Value, at: Location) -> Option<()> {
        let colours = self.net.places[place].colours;
        if self.run(|evaluator| evaluator.is_member(colours, token))? {
            return Some(());
        }
        let fault =
            Fault::new(FaultKind::OutsidePlace { place, token: token.clone() }, Origin::default());
        self.fail("E0405", at, self.net.show_fault(&fault))
    }

    /// What an `any` chooses from, sorted and distinct.
    fn options(&mut self, domain: &hir::Domain, frame: &Frame, at: Location) -> Option<Vec<Value>> {
        if let hir::Domain::Colours(ty, _) = domain {
            self.finite_colours(ty, at, "`any` needs a domain, as in `any in 1..3`")?;
        }
        let mut values = self.constant_domain(domain, &mut frame.clone(), at)?;
        values.sort();
        values.dedup();
        Some(values)
    }

    /// The cells of a `var`, in ascending order.
    fn cells(&mut self, indexes: &[hir::Binder], frame: &Frame, at: Location) -> Option<Cells> {
        let mut cells = vec![(Vec::new(), frame.clone())];
        for binder in indexes {
            let mut longer = Cells::new();
            for (key, frame) in &cells {
                for (index, inner) in self.expand(binder, frame, at)? {
                    longer.push(([&key[..], &[index]].concat(), inner));
                }
            }
            cells = longer;
        }
        cells.sort_by(|a, b| a.0.cmp(&b.0));
        cells.dedup_by(|a, b| a.0 == b.0);
        Some(cells)
    }

    /// The colour set of the tokens of a `var`. That of each index is finite, even if its type is not.
    fn cell_colours(
        &mut self,
        indexes: &[hir::Binder],
        types: &[Ty],
        ty: &Ty,
        cells: &Cells,
        at: Location,
    ) -> Option<ColourId> {
        let value = self.colours(ty, at)?;
        if indexes.is_empty() {
            return Some(value);
        }
        let origin = self.origin(at);
        let mut parts = Vec::new();
        for (position, (binder, ty)) in indexes.iter().zip(types).enumerate() {
            if let hir::Domain::Colours(..) = binder.domain {
                parts.push(self.colours(ty, at)?);
                continue;
            }
            let mut values = Vec::from_iter(cells.iter().map(|(key, _)| key[position].clone()));
            values.sort();
            values.dedup();
            let colours = match values[..] {
                [Value::Int(low), .., Value::Int(high)]
                    if high.abs_diff(low) == values.len() as u64 - 1 =>
                {
                    Colours::Range(low, high)
                }
                _ => Colours::Listed(values),
            };
            parts.push(self.net.colour_sets.push(ColourSet::new(ty.to_string(), colours, origin)));
        }
        parts.push(value);
        let name = Ty::Tuple(types.iter().chain([ty]).cloned().collect()).to_string();
        Some(self.net.colour_sets.push(ColourSet::new(
            name,
            Colours::Product(Shape::Tuple, parts),
            origin,
        )))
    }

    fn fill_cells(&mut self, place: PlaceId, initial: &Initial, cells: Cells) -> Option<()> {
        let mut tokens = Vec::new();
        for (indexes, frame) in cells {
            let (values, at) = match initial {
                Initial::Given(value) => (vec![self.value(value, &frame)?], frame.at(value.span)),
                Initial::Any(domain, span) => {
                    (self.options(domain, &frame, frame.at(*span))?, frame.at(*span))
                }
            };
            for value in &values {
                self.require_token(place, &Value::cell(&indexes, value.clone()), at)?;
            }
            let Some(first) = values.first() else {
                let cell = self.net.show_cell(place, &indexes);
                return self.fail(
                    "E0412",
                    at,
                    format!("there is no value for `{cell}` to start with"),
                );
            };
            tokens.push(Value::cell(&indexes, first.clone()));
            if values.len() > 1 {
                self.choices.push((Choice::Cell { place, indexes, values }, at));
            }
        }
        self.net.places[place].initial = one_of_each(tokens);
        Some(())
    }

    /// Adds the constraints to the transitions, and settles the initial markings, which meet them too.
    pub(super) fn conditions(&mut self, members: &[Member]) -> Option<()> {
        let mut conditions = Vec::new();
        for (id, scope) in members {
            let definition = self.program.definition(*id);
            if let Body::Condition(condition) = &definition.body
                && let Some(condition) = self.expr(condition, &mut Frame::new(id.file, *scope))
                && self.require_reach(&condition, Reach::Condition).is_some()
            {
                if definition.kind == DefKind::Constraint {
                    self.net.constrain(&condition);
                }
                conditions.push(condition);
            }
        }
        if self.has_errors() {
            return None;
        }
        if !self.choices.is_empty() {
            return self.leave_open(conditions);
        }
        let marking = self.net.initial_marking();
        for condition in conditions {
            if !self.run_in(&marking, |evaluator| {
                evaluator.truth(&condition, &mut Binding::default())
            })? {
                let message = "this is false in the initial marking, so the net has none";
                return self.fail("E0412", self.place_of(condition.origin), message);
            }
        }
        Some(())
    }

    fn leave_open(&mut self, conditions: Vec<Expr>) -> Option<()> {
        let (choices, places): (Vec<_>, Vec<_>) =
            std::mem::take(&mut self.choices).into_iter().unzip();
        if let Some(at) = places.get(MAX_CHOICES) {
            return self.fail(
                "E0105",
                *at,
                format!("`any` leaves more than {MAX_CHOICES} cells and tokens open"),
            );
        }
        let written =
            Vec::from_iter(conditions.iter().map(|condition| self.place_of(condition.origin)));
        let origin = self.origin(*places.first()?);
        // A step costs more with each choice.
        let allowed = MAX_WORK / 16 / (1 + choices.len() as u64 / 64);
        let work = Cell::new(0);
        let tired = || work.replace(work.get() + 1) >= allowed;
        let found = self.net.leave_open(&choices, conditions, origin, &tired);
        let at = *written.first().or(places.first())?;
        match found {
            Ok(true) => return Some(()),
            Ok(false) => {
                let report = self.report("E0412", at, "no initial marking meets the conditions");
                for other in written.iter().skip(1).filter(|other| **other != at).take(8) {
                    report.label(*other, "it must meet this one too");
                }
            }
            Err(_) if tired() => {
                self.report(
                    "E0105",
                    at,
                    "the search for an initial marking that meets the conditions takes too long",
                )
                .help("narrow the choices with `any in …`, or give some of them a value");
            }
            Err(fault) => {
                _ = self.report("E0402", self.place_of(fault.origin), self.net.show_fault(&fault))
            }
        }
        None
    }
}
