namespace Benchmarks.InProcess;

/// <summary>The tables, with the ratios that Phased is held to.</summary>
internal static class Tables
{
    private static readonly TimeSpan Long = TimeSpan.FromMilliseconds(40);

    public static Table InlineOne { get; } = new(
        "Inline, 1 singleton observer",
        Ratio.Speed("Phased", "Mediator, IMediator"),
        Ratio.Speed("Phased", "Mediator, concrete class"));

    public static Table InlineFive { get; } = new(
        "Inline, 5 singleton observers",
        Ratio.Speed("Phased", "Mediator, concrete class"),
        Ratio.Cost("Phased", "Direct calls"))
    { CallsPerEvent = 5 };

    public static Table ScopeOne { get; } = new(
        "A new scope for each event, 1 observer",
        Ratio.Speed("Phased, not registered", "MediatR, transient"),
        Ratio.Speed("Phased, registered as scoped", "MediatR, scoped"));

    public static Table ScopeFive { get; } = ScopeOne with { Title = "A new scope for each event, 5 observers", CallsPerEvent = 5 };

    public static Table DashboardOne { get; } = new("The dashboard, 1 singleton observer", Ratio.Cost("Dashboard mapped", "No dashboard"));

    public static Table DashboardFive { get; } = DashboardOne with { Title = "The dashboard, 5 singleton observers", CallsPerEvent = 5 };

    public static Table DashboardBackground { get; } =
        DashboardOne with { Title = "The dashboard, 1 background observer", InBackground = true, SampleTime = Long };

    public static Table BackgroundSingleton { get; } = new(
        "Background, singleton observer",
        Ratio.Speed("Phased", "Wolverine"),
        Ratio.Speed("Phased", "Bare channel"))
    { InBackground = true, SampleTime = Long };

    public static Table BackgroundScoped { get; } = new("Background, scoped observer", Ratio.Speed("Phased", "Channel, scope and MediatR"))
    { InBackground = true, SampleTime = Long };

    public static Table Transaction { get; } = new("One AfterSuccess event in a TransactionScope", Ratio.Cost("Phased", "TransactionCompleted"));

    public static Table Save { get; } = new("SaveChanges on SQLite, no event", Ratio.Cost("Phased", "Plain EF Core")) { SampleTime = Long };

    public static Table SaveAsync { get; } = Save with { Title = "SaveChangesAsync on SQLite, no event" };

    public static Table SaveKept { get; } = Save with { Title = "SaveChanges on SQLite, no event, context and connection kept" };

    public static Table TypesHeld { get; } = new("Many event types, IEvent<T> kept", Ratio.Cost("5,000 types", "10 types"));

    public static Table TypesResolved { get; } = TypesHeld with { Title = "Many event types, IEvent<T> resolved for each fire" };

    public static Table Threads { get; } = new("Threads that fire inline", Ratio.Speed("Phased, 2 threads", "Phased, 1 thread"))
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
