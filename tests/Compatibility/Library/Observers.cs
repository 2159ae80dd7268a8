namespace Library;

public sealed class Phases(Journal journal)
{
    public void Reserve([Observes(Priority = 1)] Placed e, EventMetadata call) => journal.Note($"{call.Phase} {e.Id}");

    public async Task Audit([Observes(During = TransactionPhase.BeforeCompletion)] Placed e, CancellationToken token)
    {
        await Task.Yield();
        token.ThrowIfCancellationRequested();
        journal.Note($"BeforeCompletion {e.Id}");
    }

    public ValueTask Confirm([Observes(During = TransactionPhase.AfterSuccess)] Placed e)
    {
        journal.Note($"AfterSuccess {e.Id}");
        return ValueTask.CompletedTask;
    }

    public static void Release([Observes(During = TransactionPhase.AfterFailure)] Placed e, Journal notes) =>
        notes.Note($"AfterFailure {e.Id}");

    private void Close([Observes(During = TransactionPhase.AfterCompletion)] Placed e, EventMetadata call) =>
        journal.Note($"{call.Outcome} {e.Id}");
}

public sealed class Deliveries(Journal journal)
{
    public void Mail([ObservesAsync(Concurrency = 2, MaxAttempts = 2)] Paid e, Tenant tenant) =>
        journal.Note($"mailed {e.Id} for {tenant.Name}");

    [Transactional]
    public void Ship([ObservesAsync(Durable = true, Name = "ship")] Paid e, ShopDb db, Tenant tenant)
    {
        db.Orders.Add(new Order { Id = -e.Id });
        journal.Note($"shipped {e.Id} for {tenant.Name}");
    }

    [FormerName("count")]
    public void Count([ObservesAsync(Durable = true)] Moved e) => journal.Note($"moved {e.Number}");

    public void Remind([ObservesAsync(Durable = true)] Overdue e) => journal.Note($"overdue since {e.DueAt.Year}");

    public void Fail([ObservesAsync(Durable = true, Name = "fail", MaxAttempts = 1)] Doomed e) =>
        throw new InvalidOperationException("No carrier.");

    public void Report([Observes] ObserverFailed e) => journal.Note($"{e.Observer.MethodName} failed: {e.Exception.Message}");

    public void Track([Observes(During = TransactionPhase.AfterSuccess)] ParcelSent e) => journal.Note($"sent {e.Code}");
}

public sealed class Matching(Journal journal)
{
    public void InEurope([Observes, Region("eu")] Login e, EventMetadata call) =>
        journal.Note($"{e.User} in eu, {call.Qualifiers.OfType<RegionAttribute>().Single().Note}");

    public void AtHome([Observes, Default] Login e, [FromKeyedServices("greeting")] string greeting) =>
        journal.Note($"{greeting} {e.User}");

    public void OnChanged<T>([Observes] Changed<T> e) => journal.Note($"changed {typeof(T).Name}");

    public void OnWrapped([Observes] Wrapped e) => journal.Note("wrapped");

    public void OnStartup([Observes] StartupEvent e) => journal.Note("startup");

    public void OnShutdown([Observes] ShutdownEvent e) => journal.Note("shutdown");
}

/// <summary>The event gives this class its type argument.</summary>
public sealed class ListWatcher<T>(Journal journal)
{
    public void On([Observes] List<T> e) => journal.Note($"{e.Count} of {typeof(T).Name}");
}

/// <summary>The program has the subclass, which inherits an observer that it cannot see.</summary>
public abstract class Auditor(Journal journal)
{
    private void On([Observes] Audited e) => journal.Note($"audited by {GetType().Name}");
}

/// <summary>Generated code cannot name a private type, so it calls this observer by reflection.</summary>
public sealed class Secrets(Journal journal)
{
    public static void Tell(IEvent<object> events) => events.Fire(new Secret());

    private void On([Observes] Secret e) => journal.Note("secret");

    private sealed record Secret;
}

public sealed class Tenant : IContextCarrier
{
    public string Name { get; set; } = "nobody";

    public void Capture(IDictionary<string, string> values) => values["tenant"] = Name;

    public void Restore(IReadOnlyDictionary<string, string> values) => Name = values.GetValueOrDefault("tenant", Name);
}

public sealed class Wrapper(Journal journal) : IObserverMiddleware
{
    public ValueTask InvokeAsync(ObserverCall call, ObserverDelegate next)
    {
        if (call.Payload is Wrapped)
        {
            journal.Note($"around {call.Observer.MethodName}");
        }

        return next(call);
    }
}
