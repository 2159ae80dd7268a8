namespace Phased.Generator.Tests;

public sealed class InheritanceTests
{
    private const string Bases = """
        public abstract class Root<TEvent> where TEvent : notnull
        {
            private void Private([Observes] TEvent e) => Heard($"{GetType().Name} private {e}");
            internal virtual void Internal([Observes] TEvent e) => Heard($"{GetType().Name} internal");
            protected virtual void Removed([Observes] TEvent e) => Heard($"{GetType().Name} kept");
            public virtual void Renewed([Observes] TEvent e) => Heard($"{GetType().Name} old");
            public static void Static([Observes] List<TEvent> e) => Heard("static");
        }
        public abstract class Middle<TUnused, TEvent> : Root<TEvent> where TEvent : notnull
        {
            internal override void Internal(TEvent e) => Heard("never");
        }
        """;

    private const string Subclasses = """
        public class Child : Middle<string, int>
        {
            protected override void Removed(int e) => Heard("never");
            public override void Renewed([Observes] int e) => Heard($"{GetType().Name} new");
            public void Renewed(object e) => Heard("never");
        }
        public sealed class Grandchild : Child;
        public static class Program
        {
            private record Secret;
            private sealed class Hidden : Middle<int, Secret>;

            public static void Run(Probe p)
            {
                p.Services.AddEvents();
                p.Fire(7);
                p.Fire(new Secret());
                p.Fire(new List<int>());
            }
        }
        """;

    private static readonly string[] Expected =
    [
        "Child new", "Child private 7", "Grandchild new", "Grandchild private 7", "Hidden kept", "Hidden old", "Hidden private Secret { }", "static",
    ];

    [Fact]
    public async Task Fire_BasesInTheSameAssembly_RunsInheritedObserversOnEachSubclass() =>
        Assert.Equal(Expected, await new TestProject(Bases + Subclasses).RunAsync());

    [Fact]
    public async Task Fire_BasesInAnotherAssembly_RunsEvenTheirPrivateObservers() =>
        Assert.Equal(Expected, await new TestProject(Subclasses) { References = [new(Bases) { Name = "Library" }] }.RunAsync());

    [Fact]
    public async Task Fire_SubclassHidesAnObserver_StillRunsIt()
    {
        var heard = await new TestProject("""
            public abstract class Parent { public void On([Observes] int e) => Heard("parent"); }
            public class Child : Parent { public new void On(int e) => Heard("child"); }
            public static class Program { public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(1); } }
            """).RunAsync();

        Assert.Equal(["parent"], heard);
    }
}
