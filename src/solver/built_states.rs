//! The columns of the value matrix: what the firm may have built.
//!
//! After j periods at most j more periods of work are done, so only that simplex is laid out. The
//! longest project varies fastest, which makes one more period on any project a shift of a
//! contiguous run. The whole repeats as a plane for each `active` that makes a difference.

use super::size_meter::{MOST_BYTES, MOST_EFFORT};
use crate::model::{Firm, MAX_PROJECTS, Site};

/// Rows and runs are padded to a multiple of this.
pub const LANES: usize = 4;

pub struct SiteGrid<'a> {
    firm: &'a Firm,
    base: [u32; MAX_PROJECTS],
    head_start: u32,
    /// Projects from the fastest-varying to the slowest, and the work left on each.
    order: [usize; MAX_PROJECTS],
    room: [u32; MAX_PROJECTS],
    /// Each project's plane; 0 is the idle firm's.
    pub plane: [usize; MAX_PROJECTS],
    planes: usize,
    /// The cost of the fastest-varying project's next period, along a run.
    pub inner_cost: Vec<f64>,
}

/// Where each site lies in one period's row.
pub struct Layout {
    reach: u32,
    plane_width: usize,
    pub width: usize,
    /// By the work on the slowest project, then on the middle one.
    starts: Vec<Vec<usize>>,
}

/// Sites that differ only in the fastest-varying project, and where each choice takes them.
pub struct Run {
    pub at: usize,
    pub len: usize,
    /// The first site's work.
    pub built: [u32; MAX_PROJECTS],
    pub after_waiting: usize,
    pub after_work: [usize; MAX_PROJECTS],
    /// Infinite for a finished project; not used for the fastest-varying one.
    pub cost: [f64; MAX_PROJECTS],
}

impl Layout {
    pub fn plane_start(&self, plane: usize) -> usize {
        plane * self.plane_width
    }
}

impl<'a> SiteGrid<'a> {
    /// `remember` keeps `active` in the state even for a project that has no setup cost.
    /// `head_start` is the work that the firm may gain on the clock, over `periods`.
    pub fn new(firm: &'a Firm, site: Site, periods: usize, head_start: u32, remember: bool) -> Self {
        let left = |i: usize| if i < firm.projects.len() { site.work_left(firm, i) } else { 0 };
        let mut order = [0, 1, 2];
        order.sort_by_key(|&i| std::cmp::Reverse(left(i)));
        let (mut plane, mut planes) = ([0; MAX_PROJECTS], 1);
        for (plane, project) in plane.iter_mut().zip(&firm.projects) {
            if remember || project.setup > 0.0 {
                (*plane, planes) = (planes, planes + 1);
            }
        }
        let (room, inner) = (order.map(left), order[0]);
        let longest = room[0].min(periods as u32 + head_start) + LANES as u32;
        let inner_cost =
            (0..=longest).map(|k| firm.projects[inner].next_cost(site.built[inner] + k)).collect();
        Self { firm, base: site.built, head_start, order, room, plane, planes, inner_cost }
    }

    pub fn inner(&self) -> usize {
        self.order[0]
    }

    /// Each run's work on the middle and slowest projects, and its length.
    fn shape(&self, reach: u32) -> impl Iterator<Item = (u32, u32, usize)> {
        let [inner, middle, outer] = self.room;
        (0..=outer.min(reach)).flat_map(move |c| {
            (0..=middle.min(reach - c)).map(move |b| (b, c, inner.min(reach - c - b) as usize + 1))
        })
    }

    /// The row's width after `period` periods, unless it exceeds `most`.
    fn width(&self, period: usize, most: usize) -> Option<usize> {
        self.shape(period as u32 + self.head_start).try_fold(0, |width, (_, _, len)| {
            Some(width + self.planes * len.next_multiple_of(LANES)).filter(|&width| width <= most)
        })
    }

    /// The row's width after 0, 1, ... `periods`, unless the sites alone are too many.
    pub fn widths(&self, periods: usize) -> Option<Vec<usize>> {
        let mut columns_left = (MOST_EFFORT / 200.0) as usize;
        let mut widths = vec![0; periods + 1];
        for (period, width) in widths.iter_mut().enumerate().rev() {
            *width = self.width(period, columns_left.min(MOST_BYTES as usize / 64))?;
            columns_left -= *width;
        }
        Some(widths)
    }

    /// Copies what an earlier period's `layout` has room for from a `row` in a `later` one.
    pub fn narrow(&self, later: &Layout, row: &[f64], layout: &Layout, out: &mut [f64]) {
        for (plane, (b, c, len)) in
            (0..self.planes).flat_map(|it| self.shape(layout.reach).map(move |run| (it, run)))
        {
            let [from, to] =
                [later, layout].map(|it| it.plane_start(plane) + it.starts[c as usize][b as usize]);
            out[to..to + len].copy_from_slice(&row[from..from + len]);
        }
    }

    pub fn layout(&self, period: usize) -> Layout {
        let reach = period as u32 + self.head_start;
        let mut starts = vec![Vec::new(); self.room[2].min(reach) as usize + 1];
        let mut plane_width = 0;
        for (_, c, len) in self.shape(reach) {
            starts[c as usize].push(plane_width);
            plane_width += len.next_multiple_of(LANES);
        }
        Layout { reach, plane_width, width: plane_width * self.planes, starts }
    }

    /// The column of a site that the firm can reach.
    pub fn column(&self, layout: &Layout, site: &Site) -> usize {
        let [a, b, c] = self.order.map(|i| (site.built[i] - self.base[i]) as usize);
        layout.plane_start(site.active.map_or(0, |i| self.plane[i])) + layout.starts[c][b] + a
    }

    fn built(&self, b: u32, c: u32) -> [u32; MAX_PROJECTS] {
        let mut built = self.base;
        built[self.order[1]] += b;
        built[self.order[2]] += c;
        built
    }

    /// Every site of a layout, once for each plane.
    pub fn sites(&self, layout: &Layout) -> impl Iterator<Item = Site> {
        let remembered = (0..MAX_PROJECTS).filter(|&i| self.plane[i] > 0).map(Some);
        std::iter::once(None).chain(remembered).flat_map(move |active| {
            self.shape(layout.reach).flat_map(move |(b, c, len)| {
                (0..len as u32).map(move |a| {
                    let mut built = self.built(b, c);
                    built[self.inner()] += a;
                    Site { built, active, last: active }
                })
            })
        })
    }

    pub fn runs(&self, now: &Layout, next: &Layout) -> Vec<Run> {
        let run = |(b, c, len): (u32, u32, usize)| {
            let idle = Site { built: self.built(b, c), ..Site::default() };
            let mut run = Run {
                at: self.column(now, &idle),
                len,
                built: idle.built,
                after_waiting: self.column(next, &idle),
                after_work: [0; MAX_PROJECTS],
                cost: [f64::INFINITY; MAX_PROJECTS],
            };
            for (i, project) in self.firm.projects.iter().enumerate() {
                run.after_work[i] = self.column(next, &idle.after(self.firm, Some(i)));
                run.cost[i] = project.next_cost(idle.built[i]);
            }
            run
        };
        self.shape(now.reach).map(run).collect()
    }
}
