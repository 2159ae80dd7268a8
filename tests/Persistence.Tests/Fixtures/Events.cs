using System.Collections.Concurrent;

namespace Phased.Persistence.Tests;

public delegate Task Hook(IServiceProvider services);

/// <summary>An event that has observers in the after-phases only. Its id is that of the row that it is about.</summary>
public record Happened(int Id)
{
    public Hook? AfterSuccess { get; init; }

    public Hook? AfterFailure { get; init; }
}

/// <summary>An event that also has an in-progress observer.</summary>
public record Started(int Id) : Happened(Id)
{
    public Hook? InProgress { get; init; }
}

/// <summary>An event that has observers in every phase.</summary>
public sealed record Checked(int Id) : Started(Id)
{
    public Hook? BeforeCompletion { get; init; }
}

/// <summary>An event that has only an in-progress observer, and so needs no transaction.</summary>
public sealed record Immediate(Hook InProgress);

/// <summary>What the observers heard, in order.</summary>
public sealed class Heard
{
    private readonly ConcurrentQueue<(int Id, string Phase)> _all = new();

    public IReadOnlyList<(int Id, string Phase)> All => [.. _all];

    public void Add(int id, string phase) => _all.Enqueue((id, phase));

    public string Of(int id) => string.Join(' ', _all.Where(entry => entry.Id == id).Select(entry => entry.Phase));

    /// <summary>The after-phases alone.</summary>
    public string OutcomeOf(int id) => string.Join(' ', Of(id).Split(' ').Where(phase => phase is not ("InProgress" or "BeforeCompletion")));

    public int[] In(string phase) => [.. _all.Where(entry => entry.Phase == phase).Select(entry => entry.Id)];

    public void Clear() => _all.Clear();
}

public static class Outcomes
{
    public const string Success = "AfterSuccess Committed";
    public const string Failure = "AfterFailure RolledBack";
    public const string InDoubt = "InDoubt";
}

public static class PhaseObservers
{
    public static Task Now([Observes] Immediate e, IServiceProvider services) => e.InProgress(services);

    public static Task InProgress([Observes] Started e, IServiceProvider services) => Hear(e, e.InProgress, services, nameof(InProgress));

    public static Task BeforeCompletion([Observes(During = TransactionPhase.BeforeCompletion)] Checked e, IServiceProvider services) =>
        Hear(e, e.BeforeCompletion, services, nameof(BeforeCompletion));

    public static Task AfterSuccess([Observes(During = TransactionPhase.AfterSuccess)] Happened e, IServiceProvider services) =>
        Hear(e, e.AfterSuccess, services, nameof(AfterSuccess));

    public static Task AfterFailure([Observes(During = TransactionPhase.AfterFailure)] Happened e, IServiceProvider services) =>
        Hear(e, e.AfterFailure, services, nameof(AfterFailure));

    public static void AfterCompletion([Observes(During = TransactionPhase.AfterCompletion)] Happened e, Heard heard, EventMetadata metadata) =>
        heard.Add(e.Id, metadata.Outcome.ToString());

    private static Task Hear(Happened e, Hook? hook, IServiceProvider services, string phase)
    {
        services.GetRequiredService<Heard>().Add(e.Id, phase);
        return hook?.Invoke(services) ?? Task.CompletedTask;
    }
}

public sealed class PlannedException() : Exception("The test planned this failure.");
