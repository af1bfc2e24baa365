//! Derivatives: the program is built again with a parameter moved a little each way.
//!
//! All derivatives by one parameter share those builds, which make no further ones.

use std::sync::Arc;

use indexmap::IndexMap;
use net::{Derivative, Measure, Net, Property, Quantity, Question, Real, Value};

use super::instances::ScopeId;
use super::{Builder, Frame, Overrides};
use crate::{DefId, Location, hir};

/// The farthest move of a parameter. It keeps its sign, and one that may be a chance stays one.
fn step(value: f64) -> f64 {
    let is_chance = 0.0 < value && value < 1.0;
    let room = if is_chance { value.min(1.0 - value) } else { value.abs() };
    room / 64.0
}

#[derive(Default)]
pub(super) struct Derivatives {
    /// In a nearby build, the parameter that is moved and its value.
    moved: Option<(DefId, Real)>,
    /// The name of the measure at hand.
    property: String,
    is_inside_one: bool,
    /// The parameter of each derivative, by its measure and its position among the figures there.
    parameters: IndexMap<(String, usize), DefId>,
}

impl Derivatives {
    pub(super) fn moved_value(&self, id: DefId) -> Option<Value> {
        self.moved.filter(|(moved, _)| *moved == id).map(|(_, value)| Value::Real(value))
    }

    /// Notes the measure that the next derivatives belong to.
    pub(super) fn begin(&mut self, property: String) {
        self.property = property;
    }
}

/// The model with a parameter moved.
struct Nearby {
    /// Without its properties.
    net: Arc<Net>,
    properties: Vec<Property>,
}

fn measure_named<'p>(properties: &'p mut [Property], name: &str) -> Option<&'p mut Measure> {
    properties.iter_mut().find_map(|property| match &mut property.question {
        Question::Measure(measure) if property.name == name => Some(measure),
        _ => None,
    })
}

impl Nearby {
    /// What is differentiated at a position of a measure, provided that this still has so many figures.
    fn counterpart(
        &mut self,
        name: &str,
        position: usize,
        figures: usize,
    ) -> Option<(Arc<Net>, Measure)> {
        let measure = measure_named(&mut self.properties, name)?;
        let Quantity::Derivative(derivative) = measure.quantities.get(position)? else {
            return None;
        };
        (measure.quantities.len() == figures).then(|| (self.net.clone(), *derivative.here.clone()))
    }
}

impl Builder<'_> {
    /// A derivative without its nearby nets, for this `position` in the measure at hand.
    pub(super) fn derivative(
        &mut self,
        measure: &hir::Expr,
        parameter: DefId,
        position: usize,
        frame: &mut Frame,
        at: Location,
    ) -> Option<Derivative> {
        if self.derivatives.is_inside_one {
            return self.fail("E0411", at, "a derivative cannot stand inside another");
        }
        self.derivatives.is_inside_one = true;
        let here = self.measure(measure, false, frame);
        self.derivatives.is_inside_one = false;
        let value = self.constant((parameter, ScopeId::GLOBAL))?.as_real()?;
        self.derivatives
            .parameters
            .insert((self.derivatives.property.clone(), position), parameter);
        Some(Derivative {
            here: Box::new(here?),
            step: step(value),
            nearby: Err("the model was not built for checking".into()),
        })
    }

    /// Gives each derivative its nearby nets.
    pub(super) fn build_nearby_nets(&mut self) {
        if self.has_errors() {
            return;
        }
        let mut built = IndexMap::new();
        for ((name, position), parameter) in std::mem::take(&mut self.derivatives.parameters) {
            let models = built.entry(parameter).or_insert_with(|| self.models_near(parameter));
            let Some(measure) = measure_named(&mut self.net.properties, &name) else { continue };
            let figures = measure.quantities.len();
            let Some(Quantity::Derivative(derivative)) = measure.quantities.get_mut(position)
            else {
                continue;
            };
            derivative.nearby = models.as_mut().map_err(|why| why.clone()).and_then(|models| {
                let each = models.iter_mut().map(|near| near.counterpart(&name, position, figures));
                let why = "the form of the measure changes when the parameter is moved";
                each.collect::<Option<_>>().ok_or_else(|| why.to_owned())
            });
        }
    }

    /// One for each of [`Derivative::OFFSETS`], or why there are none.
    fn models_near(&mut self, parameter: DefId) -> Result<Vec<Nearby>, String> {
        let name = &self.program.definition(parameter).name;
        let value = self.constant((parameter, ScopeId::GLOBAL)).and_then(|value| value.as_real());
        let Some(value) = value.filter(|value| value.is_normal()) else {
            return Err(format!("`{name}` is 0, which gives no scale to move it by"));
        };
        let near = |offset: f64| {
            let moved = Real::new(value + offset * step(value));
            let moved = moved.ok_or_else(|| format!("`{name}` is too large to be moved"))?;
            let model = self.model_with(parameter, moved);
            model.map_err(|why| format!("with `{name}` = {moved}, {why}"))
        };
        Derivative::OFFSETS.into_iter().map(near).collect()
    }

    fn model_with(&mut self, parameter: DefId, value: Real) -> Result<Nearby, String> {
        let mut builder = Builder::new(self.program, Overrides::default());
        builder.overrides = self.overrides.clone();
        builder.derivatives.moved = Some((parameter, value));
        // With one table of origins, a fault in any of the nets leads to its place in the text.
        builder.origins = std::mem::take(&mut self.origins);
        builder.build();
        self.origins = builder.origins;
        if let Some(error) = builder.diagnostics.into_iter().find(|found| found.is_error()) {
            return Err(error.message);
        }
        let properties = std::mem::take(&mut builder.net.properties);
        Ok(Nearby { net: Arc::new(builder.net), properties })
    }
}
