namespace Phased.Tests.Firing;

/// <summary>Cycles whose events differ in how they are observed.</summary>
public sealed class CycleTests
{
    [Fact]
    public async Task Fire_OnlyOneEventOfTheCycleIsDeferred_NamesThemAll()
    {
        await using var app = TestApp.Build<Mixed>();

        var error = Assert.Throws<InvalidOperationException>(() => app.Event<Rock>().Fire(new Rock()));

        Assert.Contains("through Rock, Paper, Scissors.", error.Message);
    }

    [Fact]
    public async Task Fire_CycleBranchesInAnAfterPhase_EndsSoonAndStillTakesOtherEvents()
    {
        await using var app = TestApp.Build<Branching>();

        await Task.Run(() => app.Event<Rock>().Fire(new Rock())).WithDeadline();

        Assert.Equal(64, app.Journal.Lines.Count(line => line == "rock"));
        Assert.Equal(63, app.Journal.Lines.Count(line => line == "paper"));
        Assert.All(app.Logs.Problems, problem => Assert.Contains("too deep (EventOptions.MaxChainDepth is 64)", problem.Exception?.Message));
    }

    public sealed record Rock;

    public sealed record Paper;

    public sealed record Scissors;

    public sealed class Mixed
    {
        public static void On([Observes] Rock e, IEvent<Paper> next) => next.Fire(new Paper());

        public static void On([Observes] Paper e, IEvent<Scissors> next) => next.Fire(new Scissors());

        public static void On([Observes] Scissors e, IEvent<Rock> next) => next.Fire(new Rock());

        public static void After([Observes(During = TransactionPhase.AfterSuccess)] Rock e, Journal journal) => journal.Add("committed");
    }

    public sealed class Branching
    {
        public static void Count([Observes] Rock e, Journal journal) => journal.Add("rock");

        public static void First([Observes(During = TransactionPhase.AfterSuccess)] Rock e, IEvent<Rock> again) => again.Fire(e);

        public static void Second([Observes(During = TransactionPhase.AfterSuccess)] Rock e, IEvent<Rock> again) => again.Fire(e);

        public static void Third([Observes(During = TransactionPhase.AfterSuccess)] Rock e, IEvent<Paper> other) => other.Fire(new Paper());

        public static void Count([Observes(During = TransactionPhase.AfterSuccess)] Paper e, Journal journal) => journal.Add("paper");
    }
}
