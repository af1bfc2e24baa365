//! The net laid out, for a client that only paints.

use ide::{Atlas, Diagram, Folding, Medium};
use serde::Deserialize;
use serde_json::{Value, json};

use super::drawing::NetParams;
use crate::convert::Locator;
use crate::state::State;

/// Numbers of figures and arcs: up to which a net is drawn whole, and in the part shown of a larger one.
const WHOLE: (usize, usize) = (500, 1200);
const PART: (usize, usize) = (40, 100);

#[derive(Deserialize)]
pub(crate) struct DrawingParams {
    #[serde(flatten)]
    net: NetParams,
    folding: Option<Folding>,
}

impl State {
    /// Answers `tessera/drawing`.
    pub(crate) fn drawing(&mut self, params: DrawingParams) -> Option<Value> {
        let view = self.view_of_any(&params.net.uri)?;
        let net = view.model.net.as_ref()?;
        let folding = params.folding.unwrap_or_default();
        let total = net.places.len() + net.transitions.len();
        let mut shown = total;
        let mut atlas = Atlas::new(&view.model, Diagram::with_all_reads(&view.model, net));
        let (figures, arcs) = atlas.load(&folding);
        if figures > WHOLE.0 || arcs > WHOLE.1 {
            let whole = Diagram::with_all_reads(&view.model, net);
            let centre = params.net.centre(&view, &whole);
            let part = whole.around(centre, PART.0, PART.1);
            shown = part.nodes.len();
            atlas = Atlas::new(&view.model, part);
        }
        let drawing = atlas.draw(&folding, Medium::View);
        let mut answer = json!(drawing);
        let mut locator = Locator::new(self, vec![&view.model.program]);
        for (at, figure) in drawing.figures.iter().enumerate() {
            answer["figures"][at]["location"] =
                json!(figure.at.and_then(|at| locator.location(at)));
        }
        answer["shown"] = shown.into();
        answer["total"] = total.into();
        Some(answer)
    }
}
