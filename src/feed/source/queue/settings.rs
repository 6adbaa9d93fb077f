//! The part of a stream's configuration that says what it stores.
//!
//! It is parsed here because the client knows the newer keys only in builds that need a newer server.

use serde::Deserialize;
use serde::de::IgnoredAny;

use super::patterns::{contains, of_destination, overlap};

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct StreamSettings {
    subjects: Vec<String>,
    subject_transform: Option<SubjectTransform>,
    mirror: Option<Upstream>,
    sources: Vec<Upstream>,
    /// Any message may then expire before older ones. It cannot be turned off again.
    pub allow_msg_ttl: bool,
    /// In nanoseconds. If it is set, the server leaves a marker when a subject's last message expires.
    pub subject_delete_marker_ttl: u64,
    /// The number of its first message ever, if that is not 1.
    pub first_seq: u64,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
struct SubjectTransform {
    /// Empty for every subject.
    src: String,
    /// Empty to leave the subject as it is.
    dest: String,
}

/// A stream that this one copies.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub struct Upstream {
    name: String,
    filter_subject: String,
    subject_transforms: Vec<SubjectTransform>,
    external: Option<IgnoredAny>,
}

impl SubjectTransform {
    fn takes(&self) -> &str {
        if self.src.is_empty() { ">" } else { &self.src }
    }

    /// What becomes of the subjects of `pattern` that it takes. It may match more, but never fewer.
    fn gives(&self, pattern: &str) -> Option<String> {
        overlap(self.takes(), pattern).then(|| match self.dest.as_str() {
            "" if contains(self.takes(), pattern) => pattern.into(),
            "" => self.takes().into(),
            destination => of_destination(destination),
        })
    }
}

impl Upstream {
    /// Its name, unless it is in another account or domain.
    pub fn local_name(&self) -> Option<&str> {
        self.external.is_none().then_some(&self.name)
    }

    /// What is copied from it, if it stores `patterns`.
    pub fn copied(&self, patterns: &[String]) -> Vec<String> {
        let filter = [SubjectTransform { src: self.filter_subject.clone(), dest: String::new() }];
        let transforms =
            if self.subject_transforms.is_empty() { &filter[..] } else { &self.subject_transforms };
        patterns.iter().flat_map(|pattern| transforms.iter().filter_map(|it| it.gives(pattern))).collect()
    }
}

impl StreamSettings {
    pub fn upstreams(&self) -> impl Iterator<Item = &Upstream> {
        self.mirror.iter().chain(&self.sources)
    }

    /// Patterns for every subject that a new message can be stored on, given those `copied` from upstream.
    pub fn stored(&self, copied: Vec<String>) -> Vec<String> {
        let mut stored = Vec::new();
        for pattern in self.subjects.iter().cloned().chain(copied) {
            let transform = self.subject_transform.as_ref();
            stored.extend(transform.and_then(|transform| transform.gives(&pattern)));
            if !transform.is_some_and(|transform| contains(transform.takes(), &pattern)) {
                stored.push(pattern);
            }
        }
        stored.sort();
        stored.dedup();
        stored
    }

    /// The same, supposing that its upstreams may store anything.
    pub fn stored_at_most(&self) -> Vec<String> {
        self.stored(self.upstreams().flat_map(|upstream| upstream.copied(&[">".into()])).collect())
    }

    /// Whether `filter` matches all that it can store.
    pub fn is_within(&self, filter: &str) -> bool {
        // A mirror leaves holes for what it does not copy.
        let is_plain = !self.subjects.is_empty() && self.upstreams().next().is_none();
        filter == ">" || (is_plain && self.stored(Vec::new()).iter().all(|pattern| contains(filter, pattern)))
    }
}
