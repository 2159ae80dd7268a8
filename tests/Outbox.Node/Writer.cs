using System.Diagnostics;
using System.Transactions;

namespace Phased.Outbox.Node;

/// <summary>Writes facts, with their events, to one tenant.</summary>
public sealed class Writer(IServiceProvider services, string tenant)
{
    private readonly NodeSettings _settings = services.GetRequiredService<NodeSettings>();
    private readonly Reporter _reporter = services.GetRequiredService<Reporter>();
    private readonly Ids _ids = services.GetRequiredService<Ids>();
    private readonly Pace _pace = new();
    private string? _lastError;

    /// <summary>The same for each run with this seed, and another for each node and tenant.</summary>
    public Random CreateRandom() => new((_settings.Seed * 1_000_003) + (_settings.Number * 1009) + tenant[0]);

    public string CreateKey() => $"key-{_ids.Next()}";

    public Fact CreateFact(FactKind kind, string key = "", int step = 0, long dueAt = 0) =>
        new(_ids.Next(), _settings.Number, kind, key, step, dueAt);

    public Task PauseAsync(int milliseconds) => Task.Delay(_pace.Stretch(TimeSpan.FromMilliseconds(milliseconds)));

    /// <summary>In any kind of transaction. Every fifth of those that can be is rolled back.</summary>
    public Task<bool> TryWriteAsync(Fact[] facts, Random random)
    {
        var manner = random.GetItems(Enum.GetValues<Manner>(), 1)[0];
        var ending = manner != Manner.Usual && random.Next(5) == 0 ? Ending.Rollback : Ending.Commit;
        return TryWriteAsync(facts, FireAsync, manner, ending);
    }

    public Task<bool> TryCommitAsync(Fact[] facts) => TryWriteAsync(facts, FireAsync, Manner.Usual, Ending.Commit);

    /// <summary>Returns false if the outcome is unknown. Such a commit may still land after a later one.</summary>
    public async Task<bool> TryWriteAsync(Fact[] facts, Func<IServiceProvider, Fact, Task> fire, Manner manner, Ending ending)
    {
        try
        {
            var began = Stopwatch.GetTimestamp();
            await WriteAsync(facts, fire, manner, ending);
            _pace.NoteTransaction(Stopwatch.GetElapsedTime(began));
        }
        catch (Exception exception)
        {
            WarnUnlessRepeated(exception);
            return false;
        }

        var outcome = ending == Ending.Commit ? NoteKind.Committed : NoteKind.RolledBack;
        _reporter.Note(outcome, tenant, facts: [.. facts.Select(fact => fact.Id)]);
        return true;
    }

    private static async Task FireAsync(IServiceProvider scope, Fact fact)
    {
        IEvent<T> EventOf<T>()
            where T : notnull => scope.GetRequiredService<IEvent<T>>();

        await (fact.Kind switch
        {
            FactKind.Unordered => EventOf<Happened>().FireAsync(new Happened(fact.Id)),
            FactKind.Ordered => EventOf<Stepped>().FireAsync(new Stepped(fact.Id, fact.Subject)),
#if !RELEASED
            FactKind.Reminder => EventOf<Reminded>().FireAsync(
                new Reminded(fact.Id, fact.Subject, new DateTimeOffset(fact.DueAt, TimeSpan.Zero))),
            FactKind.Cancellation => EventOf<Reminded>().CancelAsync(fact.Subject),
#endif
            _ => throw new NotSupportedException($"This version cannot fire a {fact.Kind}."),
        });
    }

    private async Task WriteAsync(Fact[] facts, Func<IServiceProvider, Fact, Task> fire, Manner manner, Ending ending)
    {
        using var ambient = manner == Manner.InScope ? BeginAmbient() : null;
        await using var scope = services.CreateAsyncScope();
        scope.ServiceProvider.GetRequiredService<Tenant>().Name = tenant;
        async Task FireAllAsync()
        {
            foreach (var fact in facts)
            {
                await fire(scope.ServiceProvider, fact);
            }
        }

        await scope.ServiceProvider.GetRequiredService<IData>().WriteAsync(facts, FireAllAsync, manner, ending);
        if (ending == Ending.Commit)
        {
            ambient?.Complete();
        }
    }

    /// <summary>An outage fails every write, which would crowd out the rest of the log.</summary>
    private void WarnUnlessRepeated(Exception exception)
    {
        if (Interlocked.Exchange(ref _lastError, exception.Message) != exception.Message)
        {
            _reporter.Warn($"A write to tenant {tenant} failed.", exception);
        }
    }

    private static TransactionScope BeginAmbient() => new(
        TransactionScopeOption.Required,
        new TransactionOptions { IsolationLevel = IsolationLevel.ReadCommitted },
        TransactionScopeAsyncFlowOption.Enabled);
}
