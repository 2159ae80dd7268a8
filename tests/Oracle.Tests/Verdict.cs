using System.Globalization;
using Dapper;

namespace Phased.Oracle.Tests;

/// <summary>Compares what the observers heard with what the database holds.</summary>
public sealed class Verdict
{
    private const string Success = "AfterSuccess Committed";
    private const string Failure = "AfterFailure RolledBack";

    private readonly Script _script;
    private readonly ILookup<int, int> _delivered;
    private readonly ILookup<int, Happened>? _recorded;
    private readonly HashSet<int> _changes = [];
    private readonly HashSet<int> _deleted = [];

    private Verdict(App app)
    {
        _script = app.Script;
        _delivered = app.Script.Delivered.ToLookup(id => id);
        _recorded = app.Services.GetService<EventRecorder>()?.Committed<Happened>().ToLookup(e => e.Id);
    }

    /// <summary>Reads what the programs have left, and empties the tables for the next.</summary>
    public static async Task<Verdict> ReadAsync(App app)
    {
        await app.DeliverAsync();
        var verdict = new Verdict(app);
        await using var connection = app.Database.CreateConnection();
        verdict._deleted.UnionWith(await connection.QueryAsync<int>("select id from deleted_items"));
        foreach (var history in await connection.QueryAsync<string>("select history from items union all select history from deleted_items"))
        {
            verdict._changes.UnionWith(history.Split(' ', StringSplitOptions.RemoveEmptyEntries).Select(number => int.Parse(number, CultureInfo.InvariantCulture)));
        }

        await connection.ExecuteAsync("delete from items; delete from deleted_items");
        return verdict;
    }

    public bool IsCommitted(Claim claim) => claim.Change is { } change ? _changes.Contains(change) : _deleted.Contains(claim.Item);

    /// <summary>Returns what is untrue about an event, or null.</summary>
    public string? FindFault(Claim claim)
    {
        var (id, heard) = (claim.Event.Id, _script.HeardOf(claim.Event.Id));
        var successes = Count(heard, Success);
        var outcomes = successes + Count(heard, Failure);
        var wasAnnounced = !claim.WasRefused && (claim.Fires > 0 || claim.Step.Announcing == Announcing.Raise);
        var expected = IsCommitted(claim) && wasAnnounced ? 1 : 0;
        var fault =
            successes != expected ? (expected == 0 ? "FALSE" : "LOST OR REPEATED")
            : heard.Split(' ', StringSplitOptions.RemoveEmptyEntries).Length != 2 * outcomes ? "UNSURE"
            : claim is { Fires: > 0, WasRefused: false } && outcomes != claim.Fires ? "WITHOUT ONE OUTCOME FOR EACH FIRE"
            : claim.Event is IStored && _delivered[id].Count() != expected ? $"DELIVERED {_delivered[id].Count()} TIMES"
            : _recorded is not null && _recorded[id].Count() != expected ? $"RECORDED {_recorded[id].Count()} TIMES"
            : null;
        return fault is null ? null : $"{fault}: the event of [{claim.Step}] (committed: {IsCommitted(claim)}) heard '{heard}'";
    }

    private static int Count(string heard, string outcome) => heard.Split(outcome).Length - 1;
}
