namespace Benchmarks.InProcess;

/// <summary>The tables, with the ratios that Phased is held to.</summary>
internal static class Tables
{
    private static readonly TimeSpan Long = TimeSpan.FromMilliseconds(40);

    public static Table InlineOne { get; } = new(
        "Inline, 1 singleton observer",
        Target.Speed("Phased", "Mediator, IMediator", must: 2),
        Target.Speed("Phased", "Mediator, concrete class", aim: 1));

    public static Table InlineFive { get; } = new(
        "Inline, 5 singleton observers",
        Target.Speed("Phased", "Mediator, concrete class", must: 1),
        Target.Cost("Phased", "Direct calls", aim: 2))
    { CallsPerEvent = 5 };

    public static Table ScopeOne { get; } = new(
        "A new scope for each event, 1 observer",
        Target.Speed("Phased, not registered", "MediatR, transient", must: 1.2),
        Target.Speed("Phased, registered as scoped", "MediatR, scoped", must: 1.3, aim: 2));

    public static Table ScopeFive { get; } = ScopeOne with { Title = "A new scope for each event, 5 observers", CallsPerEvent = 5 };

    public static Table DashboardOne { get; } = new("The dashboard, 1 singleton observer", Target.Cost("Dashboard mapped", "No dashboard", must: 4));

    public static Table DashboardFive { get; } = DashboardOne with { Title = "The dashboard, 5 singleton observers", CallsPerEvent = 5 };

    public static Table DashboardBackground { get; } =
        DashboardOne with { Title = "The dashboard, 1 background observer", InBackground = true, SampleTime = Long };

    public static Table BackgroundSingleton { get; } = new(
        "Background, singleton observer",
        Target.Speed("Phased", "Wolverine", must: 4),
        Target.Speed("Phased", "Bare channel", aim: 0.9))
    { InBackground = true, SampleTime = Long };

    public static Table BackgroundScoped { get; } = new("Background, scoped observer", Target.Speed("Phased", "Channel, scope and MediatR", must: 1.2, aim: 2))
    { InBackground = true, SampleTime = Long };

    public static Table Transaction { get; } = new("One AfterSuccess event in a TransactionScope", Target.Cost("Phased", "TransactionCompleted", must: 1.5, aim: 1.2));

    public static Table Save { get; } = new("SaveChanges on SQLite, no event", Target.Cost("Phased", "Plain EF Core", must: 1.05, aim: 1)) { SampleTime = Long };

    public static Table SaveAsync { get; } = Save with { Title = "SaveChangesAsync on SQLite, no event" };

    public static Table SaveKept { get; } = Save with { Title = "SaveChanges on SQLite, no event, context and connection kept" };

    public static Table TypesHeld { get; } = new("Many event types, IEvent<T> kept", Target.Cost("5,000 types", "10 types", must: 1.1));

    public static Table TypesResolved { get; } = TypesHeld with { Title = "Many event types, IEvent<T> resolved for each fire" };

    public static Table Threads { get; } = new("Threads that fire inline", Target.Speed("Phased, 2 threads", "Phased, 1 thread", must: 1.8))
    { SampleTime = 3 * Long };

    public static Dictionary<string, Table[]> ByCommand { get; } = new()
    {
        ["inline"] = [InlineOne, InlineFive],
        ["scopes"] = [ScopeOne, ScopeFive],
        ["dashboard"] = [DashboardOne, DashboardFive, DashboardBackground],
        ["background"] = [BackgroundSingleton, BackgroundScoped],
        ["transaction"] = [Transaction],
        ["save"] = [Save, SaveAsync, SaveKept],
        ["scaling"] = [TypesHeld, TypesResolved, Threads],
    };
}
