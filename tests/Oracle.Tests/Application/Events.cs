using System.Collections.Concurrent;

namespace Phased.Oracle.Tests;

/// <summary>An event that has observers in the after-phases only.</summary>
public record Happened(int Id);

/// <summary>An event that also has an in-progress observer.</summary>
public record Started(int Id) : Happened(Id);

/// <summary>An event that has observers in every phase.</summary>
public record Checked(int Id) : Started(Id);

/// <summary>An event that also has a durable observer.</summary>
public interface IStored
{
    int Id { get; }
}

public sealed record StoredHappened(int Id) : Happened(Id), IStored;

public sealed record Scheduled(int Id, DateTimeOffset DueAt) : Happened(Id), IStored, IScheduledEvent;

public sealed record StoredStarted(int Id) : Started(Id), IStored;

public sealed record StoredChecked(int Id) : Checked(Id), IStored;

/// <summary>Its durable observer notes the item's version.</summary>
public sealed record ItemAdded(Item Item);

/// <summary>An event that has only an in-progress observer, and so takes the direct path unless somebody listens.</summary>
public sealed record Immediate(Func<Task> Work);

/// <summary>What the observers are to do for each event, and what they heard.</summary>
public sealed class Script
{
    private readonly ConcurrentDictionary<(int Id, TransactionPhase Phase), Func<Task>> _actions = new();
    private readonly ConcurrentDictionary<int, ConcurrentQueue<string>> _heard = new();

    public ConcurrentQueue<int> Delivered { get; } = new();

    public void On(int id, TransactionPhase phase, Func<Task> action) => _actions[(id, phase)] = action;

    public Task RunAsync(int id, TransactionPhase phase) => _actions.TryGetValue((id, phase), out var action) ? action() : Task.CompletedTask;

    public void Hear(int id, string what) => _heard.GetOrAdd(id, _ => new()).Enqueue(what);

    public string HeardOf(int id) => string.Join(' ', _heard.GetValueOrDefault(id) ?? []);
}

public static class Observers
{
    public static Task Now([Observes] Immediate e) => e.Work();

    public static Task InProgress([Observes] Started e, Script script) => script.RunAsync(e.Id, TransactionPhase.InProgress);

    // It takes the scope, so that one is lent a context or a transaction where the event names them.
    public static Task BeforeCompletion([Observes(During = TransactionPhase.BeforeCompletion)] Checked e, IServiceProvider services) =>
        services.GetRequiredService<Script>().RunAsync(e.Id, TransactionPhase.BeforeCompletion);

    public static Task AfterSuccess([Observes(During = TransactionPhase.AfterSuccess)] Happened e, Script script)
    {
        script.Hear(e.Id, nameof(AfterSuccess));
        return script.RunAsync(e.Id, TransactionPhase.AfterSuccess);
    }

    public static Task AfterFailure([Observes(During = TransactionPhase.AfterFailure)] Happened e, Script script)
    {
        script.Hear(e.Id, nameof(AfterFailure));
        return script.RunAsync(e.Id, TransactionPhase.AfterFailure);
    }

    public static void AfterCompletion([Observes(During = TransactionPhase.AfterCompletion)] Happened e, Script script, EventMetadata call) =>
        script.Hear(e.Id, call.Outcome.ToString());

    public static void Durably([ObservesAsync(Durable = true)] IStored e, Script script) => script.Delivered.Enqueue(e.Id);

    public static void NoteVersion([ObservesAsync(Durable = true)] ItemAdded e, Script script) => script.Delivered.Enqueue(e.Item.Version);
}

public sealed class PlannedException() : Exception("The program planned this failure.");
