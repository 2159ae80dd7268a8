using System.Collections.Concurrent;

namespace Phased.Tests.Firing;

/// <summary>The instance that Phased builds of a class that is not registered.</summary>
public sealed class OwnedInstanceTests
{
    [Fact]
    public async Task Fire_FromParallelTasksOfOneScope_BuildsOneInstance()
    {
        var built = new ConcurrentQueue<Observer>();
        await using var app = Build((observer, _) =>
        {
            built.Enqueue(observer);
            Thread.Yield();
        });

        for (var round = 1; round <= 200; round++)
        {
            await using var scope = app.Scope();
            await Task.WhenAll(Enumerable.Range(0, 4).Select(_ => Task.Run(() => scope.Event<Ping>().Fire(new()))));
            Assert.Equal(round, built.Count);
        }

        Assert.All(built, observer => Assert.Equal(4, observer.Calls));
    }

    [Fact]
    public async Task Fire_ConstructorFailedOnce_TriesAgain()
    {
        var built = new List<Observer>();
        await using var app = Build((observer, _) =>
        {
            built.Add(observer);
            ArgumentOutOfRangeException.ThrowIfEqual(built.Count, 1);
        });
        await using var scope = app.Scope();

        Assert.Throws<ArgumentOutOfRangeException>(() => scope.Event<Ping>().Fire(new()));
        scope.Event<Ping>().Fire(new());
        scope.Event<Ping>().Fire(new());

        Assert.Equal([0, 2], built.Select(observer => observer.Calls));
    }

    [Fact]
    public async Task Fire_ConstructorFiresWhatItsClassObserves_ThrowsAndSaysSo()
    {
        await using var app = Build((_, pings) => pings.Fire(new()));

        var refusal = Assert.Throws<InvalidOperationException>(() => app.Event<Ping>().Fire(new()));

        Assert.Contains("The constructor of Observer fired", refusal.Message);
    }

    [Fact]
    public async Task Fire_ManyClassesInOneScope_KeepsOneInstanceOfEach()
    {
        await using var app = TestApp.Build<OwnedInstanceTests>();
        await using var scope = app.Scope();
        var seen = new List<object>();
        var types = new[] { typeof(int), typeof(long), typeof(byte), typeof(char), typeof(bool), typeof(string), typeof(Uri), typeof(Guid) };

        foreach (var type in types.Concat(types))
        {
            scope.Event<object>().Fire(Activator.CreateInstance(typeof(Roll<>).MakeGenericType(type), seen)!);
        }

        Assert.Equal(types.Length, seen.Distinct().Count());
        Assert.Equal(seen[..types.Length], seen[types.Length..]);
    }

    private static TestApp Build(Action<Observer, IEvent<Ping>> constructor) => TestApp.Build<OwnedInstanceTests>(services => services.AddSingleton(constructor));

    public sealed record Ping;

    public sealed record Roll<T>(List<object> Seen);

    public sealed class Pupil<T>
    {
        public void On([Observes] Roll<T> e) => e.Seen.Add(this);
    }

    public sealed class Observer
    {
        private int _calls;

        public Observer(Action<Observer, IEvent<Ping>> constructor, IEvent<Ping> pings) => constructor(this, pings);

        public int Calls => _calls;

        public void On([Observes] Ping e) => Interlocked.Increment(ref _calls);
    }
}
