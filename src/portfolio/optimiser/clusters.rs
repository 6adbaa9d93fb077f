//! Groups points by splitting the most scattered group in two, again and again (bisecting k-means).
//!
//! The splits form a tree, so a new point finds its cluster in a few steps.

use std::array::from_fn;
use std::ops::Range;

pub const FEATURES: usize = 12;

pub type Features = [f32; FEATURES];

enum Branch {
    Cluster(u32),
    /// Points beyond the plane go to the branch after `below`.
    Split {
        plane: Plane,
        below: usize,
    },
}

pub struct Clusters {
    branches: Vec<Branch>,
    pub count: usize,
}

struct Plane {
    normal: Features,
    offset: f32,
}

struct Crowd {
    points: Range<usize>,
    branch: usize,
    centre: Features,
    /// The sum of squared distances from the centre.
    scatter: f32,
}

impl Clusters {
    /// At most `most` clusters, each with at least one of the points.
    pub fn new(mut points: Vec<Features>, most: usize) -> Self {
        let (mut branches, mut crowds) =
            (vec![Branch::Cluster(0)], vec![Crowd::new(&points, 0..points.len(), 0)]);
        while crowds.len() < most {
            let scattered = (0..crowds.len()).filter(|&crowd| crowds[crowd].scatter > 0.0);
            let Some(widest) = scattered.max_by(|&a, &b| crowds[a].scatter.total_cmp(&crowds[b].scatter))
            else {
                break;
            };
            let Range { start, end } = crowds[widest].points;
            let plane = Plane::halving(&points[start..end], crowds[widest].centre);
            let middle = start + plane.partition(&mut points[start..end]);
            if middle == start || middle == end {
                crowds[widest].scatter = 0.0;
                continue;
            }
            let below = branches.len();
            branches[crowds[widest].branch] = Branch::Split { plane, below };
            branches.extend([widest, crowds.len()].map(|crowd| Branch::Cluster(crowd as u32)));
            crowds[widest] = Crowd::new(&points, start..middle, below);
            crowds.push(Crowd::new(&points, middle..end, below + 1));
        }
        Self { branches, count: crowds.len() }
    }

    pub fn of(&self, point: &Features) -> u32 {
        let mut branch = 0;
        loop {
            match &self.branches[branch] {
                Branch::Cluster(cluster) => return *cluster,
                Branch::Split { plane, below } => branch = below + usize::from(plane.is_beyond(point)),
            }
        }
    }
}

impl Crowd {
    fn new(all: &[Features], points: Range<usize>, branch: usize) -> Self {
        let centre = centre(all[points.clone()].iter());
        let scatter = all[points.clone()].iter().map(|point| distance(point, &centre)).sum();
        Self { points, branch, centre, scatter }
    }
}

impl Plane {
    /// Two-means, started along the direction of the farthest point.
    fn halving(points: &[Features], middle: Features) -> Self {
        let farthest = points.iter().max_by(|a, b| distance(a, &middle).total_cmp(&distance(b, &middle)));
        let normal = less(farthest.unwrap_or(&middle), &middle);
        let mut plane = Self { normal, offset: dot(&normal, &middle) };
        let few = points.iter().step_by(points.len().div_ceil(256));
        for _ in 0..5 {
            let side =
                |is_beyond: bool| centre(few.clone().filter(|point| plane.is_beyond(point) == is_beyond));
            let (low, high) = (side(false), side(true));
            let normal = less(&high, &low);
            let offset = dot(&normal, &low).midpoint(dot(&normal, &high));
            // The few may all lie on one side.
            if offset.is_finite() {
                plane = Self { normal, offset };
            }
        }
        plane
    }

    fn is_beyond(&self, point: &Features) -> bool {
        dot(&self.normal, point) > self.offset
    }

    /// Puts the points that are not beyond it first, and counts them.
    fn partition(&self, points: &mut [Features]) -> usize {
        let mut below = 0;
        for i in 0..points.len() {
            let is_below = !self.is_beyond(&points[i]);
            points.swap(below, i);
            below += usize::from(is_below);
        }
        below
    }
}

/// Sums differences from the first point, so that the centre of equal points is exactly that point.
fn centre<'a>(points: impl Iterator<Item = &'a Features>) -> Features {
    let mut points = points.peekable();
    let first = points.peek().map_or([f32::NAN; FEATURES], |&&first| first);
    let add = |(sum, count): (Features, f32), point: &Features| {
        (from_fn(|i| sum[i] + (point[i] - first[i])), count + 1.0)
    };
    let (sum, count) = points.fold(([0.0; FEATURES], 0.0), add);
    from_fn(|i| first[i] + sum[i] / count)
}

fn less(a: &Features, b: &Features) -> Features {
    from_fn(|i| a[i] - b[i])
}

fn distance(a: &Features, b: &Features) -> f32 {
    let gap = less(a, b);
    dot(&gap, &gap)
}

/// In four lanes, which the compiler can put in one vector.
fn dot(a: &Features, b: &Features) -> f32 {
    let lanes: [f32; 4] = from_fn(|lane| (lane..FEATURES).step_by(4).map(|i| a[i] * b[i]).sum());
    (lanes[0] + lanes[2]) + (lanes[1] + lanes[3])
}
