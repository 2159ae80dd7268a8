namespace Phased.Tests.Compatibility;

/// <summary>The versions in <c>eng/releases</c>, and what each of them stored.</summary>
public static class Releases
{
    private static readonly string[] Versions =
    [
        .. File.ReadLines(Repository.PathOf("eng/releases"))
            .Where(line => line.Length > 0 && !line.StartsWith('#'))
            .Select(line => line.Split(' ')[0]),
    ];

    public static MatrixTheoryData<string, Store> OnEachStore => new(Versions, [Store.Sqlite, Store.Postgres, Store.MariaDb]);

    public static MatrixTheoryData<string, string> WithEachModel => new(Versions, Models.Names);

    public static Fixtures FixturesOf(string version)
    {
        var folder = Repository.PathOf($"tests/Compatibility.Tests/Fixtures/{version}");
        Assert.True(Directory.Exists(folder), $"Release {version} has no fixtures. Run: eng/record-release {version}");
        return new Fixtures(version, folder);
    }

    /// <summary>
    /// Inserts recorded rows as if a day had passed since: leases have run out, retries are due, and the inbox still
    /// remembers.
    /// </summary>
    public static async Task RestoreAsync(this TestDatabase database, Fixtures fixtures, string file)
    {
        var shift = (long)(DateTimeOffset.UtcNow.AddDays(-1) - fixtures.ReadRecordingTime()).TotalMilliseconds;
        await database.ExecuteAsync(fixtures.Read($"{database.Store}", file));
        await database.ExecuteAsync(FormattableString.Invariant($"""
            UPDATE phased_outbox
            SET first_due_at = first_due_at + {shift}, due_at = due_at + {shift}, failed_at = failed_at + {shift};
            UPDATE phased_inbox SET expires_at = expires_at + {shift} WHERE expires_at < {long.MaxValue / 2};
            """));
    }
}
