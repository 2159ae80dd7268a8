namespace Phased.Tests.Firing;

public sealed class DisposedScopeTests
{
    [Fact]
    public async Task Fire_ObserverTakesOnlySingletons_GetsThemThoughTheFiringScopeIsGone()
    {
        await using var app = TestApp.Build<DisposedScopeTests>();
        var scope = app.Scope();
        var source = scope.Event<Late>();
        await scope.DisposeAsync();

        source.Fire(new Late());

        Assert.Equal(["heard"], app.Journal.Lines);
    }

    public sealed record Late;

    public static class Observers
    {
        public static void On([Observes] Late e, Journal journal) => journal.Add("heard");
    }
}
