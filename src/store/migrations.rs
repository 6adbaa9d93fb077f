//! The stored formats. They are listed by hand, since `sqlx::migrate!` would compile SQLite a second time.

use sqlx::SqlStr;
use sqlx::migrate::{Migration, MigrationType, Migrator};

/// Format 1 first.
const MIGRATIONS: [(&str, &str); 5] = [
    ("log", include_str!("../../migrations/0001_log.sql")),
    ("claims", include_str!("../../migrations/0002_claims.sql")),
    ("profiles", include_str!("../../migrations/0003_profiles.sql")),
    ("clock", include_str!("../../migrations/0004_clock.sql")),
    ("starts", include_str!("../../migrations/0005_starts.sql")),
];

pub const LATEST: i64 = MIGRATIONS.len() as i64;

pub fn migrator() -> Migrator {
    let migration = |(format, (name, sql)): (i64, (&'static str, &'static str))| {
        Migration::new(format, name.into(), MigrationType::Simple, SqlStr::from_static(sql), false)
    };
    Migrator::with_migrations((1..).zip(MIGRATIONS).map(migration).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[tokio::test]
    async fn the_list_is_what_sqlx_finds_in_the_folder() {
        let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("migrations");
        let all = |migrator: Migrator| -> Vec<_> {
            migrator
                .iter()
                .map(|it| (it.version, it.description.clone(), it.checksum.clone(), it.no_tx))
                .collect()
        };
        assert_eq!(all(migrator()), all(Migrator::new(folder).await.unwrap()));
    }
}
