//! The result of `volvol variance`, as a table and as a plot.

use serde::Serialize;
use volvol::Notice;
use volvol::qv::BidAsk;

use crate::plot::{Axis, Figure};
use crate::table::{Cell, Table};

/// Densities are of annualised realised vol.
#[derive(Serialize)]
pub(super) struct DensityPoint {
    pub(super) vol: f64,
    pub(super) inverted: f64,
    pub(super) lognormal: f64,
}

#[derive(Serialize)]
pub(super) struct Inverted {
    pub(super) method: String,
    pub(super) correlation: f64,
    pub(super) misfit: f64,
    pub(super) vol_swap: f64,
    pub(super) vol_of_vol: f64,
    pub(super) density: Vec<DensityPoint>,
}

#[derive(Serialize)]
pub(super) struct Jumps {
    /// In annualised variance.
    pub(super) correction: f64,
    pub(super) variance_swap: f64,
}

#[derive(Serialize)]
pub(super) struct TwoWay {
    pub(super) convexity: BidAsk,
    pub(super) vol_of_vol: BidAsk,
    pub(super) vol_swap: BidAsk,
}

#[derive(Serialize)]
pub(super) struct VixFuture {
    pub(super) upper_bound: f64,
    pub(super) vol_of_vol: f64,
}

#[derive(Serialize)]
pub(super) struct Sheet {
    pub(super) t: f64,
    pub(super) variance_swap: f64,
    pub(super) inversion: Option<Inverted>,
    pub(super) jumps: Option<Jumps>,
    pub(super) two_way: Option<TwoWay>,
    pub(super) vix_future: Option<VixFuture>,
    pub(super) variance_option_vol_of_vol: Option<f64>,
    pub(super) warnings: Vec<String>,
    pub(super) notices: Vec<Notice>,
}

impl Sheet {
    pub(super) fn text(&self) -> String {
        let mut table = Table::new([format!("To {:.4} years", self.t), String::new()]);
        let mut row = |name: &str, cell: Cell| table.push([Cell::text(name), cell]);
        row("Variance swap", Cell::percent(self.variance_swap));
        if let Some(law) = &self.inversion {
            row(&format!("Vol swap, by the {}", law.method), Cell::percent(law.vol_swap));
            row("  vol of vol", Cell::percent(law.vol_of_vol));
            row("  correlation of the return with variance", Cell::percent(law.correlation));
            row("  miss of the smile, as a share of its vols", Cell::percent(law.misfit));
        }
        if let Some(jumps) = &self.jumps {
            row("Variance swap with the jumps", Cell::percent(jumps.variance_swap));
            row("  correction, in variance", Cell::Number(jumps.correction, 6));
        }
        if let Some(TwoWay { convexity, vol_of_vol, vol_swap }) = &self.two_way {
            for (name, market) in [("Convexity", convexity), ("Vol of vol", vol_of_vol), ("Vol swap", vol_swap)] {
                row(&format!("{name}, bid"), Cell::percent(market.bid));
                row(&format!("{name}, ask"), Cell::percent(market.ask));
            }
        }
        if let Some(future) = &self.vix_future {
            row("Vol of vol implied by the VIX future", Cell::percent(future.vol_of_vol));
            row("  the future's upper bound", Cell::Number(future.upper_bound, 2));
        }
        if let Some(vol_of_vol) = self.variance_option_vol_of_vol {
            row("Vol of vol implied by the variance option", Cell::percent(vol_of_vol));
        }
        table.text()
    }

    fn density(&self) -> impl Iterator<Item = &DensityPoint> {
        self.inversion.iter().flat_map(|law| &law.density)
    }

    pub(super) fn csv(&self) -> String {
        let mut table = Table::new(["vol", "inverted", "lognormal"]);
        self.density().for_each(|point| table.push([point.vol, point.inverted, point.lognormal].map(Cell::percent)));
        table.csv()
    }

    pub(super) fn svg(&self) -> String {
        Figure::new(format!("Realised vol over {:.2} years", self.t), Axis::new("Vol").percent(), Axis::new("Density"))
            .note("Both laws have the smile's variance swap and the same vol swap. Neither has jumps.")
            .line("inverted", self.density().map(|point| (point.vol, point.inverted)))
            .dashed("lognormal", self.density().map(|point| (point.vol, point.lognormal)))
            .svg()
    }
}
