namespace Phased.Tests.Observers;

public sealed class MatchingTests
{
    public interface IPet;

    public interface IBag<out T>;

    public interface ISink<in T>;

    public record Animal;

    public record Dog : Animal, IPet;

    public sealed record Puppy : Dog;

    public sealed record Cat : Animal;

    public record Box<T> : IBag<T>;

    public sealed record NumberBox : Box<int>;

    public sealed record Sink<T> : ISink<T>;

    public readonly record struct Tick(int Number) : IPet;

    public static TheoryData<int> Cases { get; } = [.. Enumerable.Range(0, Expected.Length)];

    private static (object Payload, string Heard)[] Expected =>
    [
        (new Animal(), "Animal"),
        (new Dog(), "Animal Dog IPet"),
        (new Puppy(), "Animal Dog IPet Puppy"),
        (new Cat(), "Animal"),
        (1, "int int?"),
        (1L, "long"),
        (DayOfWeek.Monday, "Enum"),
        (new Tick(1), "IPet Tick"),
        (new int[1], "IList<int> int[]"),
        (new uint[1], ""),
        (new DayOfWeek[1], ""),
        (new Dog[1], "Animal[] IEnumerable<Animal>"),
        (new List<Dog>(), "IEnumerable<Animal>"),
        (new Box<List<int>>(), "Box<List<int>>"),
        (new Box<List<string>>(), ""),
        (new NumberBox(), "Box<int> IBag<int>"),
        (new Box<Animal>(), "Box<Animal> IBag<Animal>"),
        (new Box<Dog>(), "IBag<Animal>"),
        (new Sink<Animal>(), "ISink<Dog>"),
        (new Sink<Puppy>(), ""),
        (new Func<Dog>(() => new Dog()), "Func<Animal>"),
    ];

    [Theory]
    [MemberData(nameof(Cases))]
    public async Task Fire_Payload_ReachesEachObserverOfItsTypesOnce(int number)
    {
        await using var app = TestApp.Build<ByType>();
        var (payload, heard) = Expected[number];

        app.Event<object>().Fire(payload);

        Assert.Equal($"{heard} object".Trim(), string.Join(' ', app.Journal.Lines.Order(StringComparer.Ordinal)));
    }

    [Fact]
    public async Task Fire_OneSourceWithChangingSubtypes_MatchesEachByItsRuntimeType()
    {
        await using var app = TestApp.Build<ByType>();
        var animals = app.Event<Animal>();

        animals.Fire(new Dog());
        await animals.FireAsync(new Cat());
        animals.Select<Dog>().Fire(new Puppy());

        Assert.Equal(2, app.Journal.Lines.Count(line => line == "Dog"));
        Assert.Equal(3, app.Journal.Lines.Count(line => line == "Animal"));
        Assert.Single(app.Journal.Lines, "Puppy");
    }

    [Fact]
    public async Task Fire_UnboxedStruct_ReachesWhatTheBoxedOneDoes()
    {
        await using var app = TestApp.Build<ByType>();

        app.Event<Tick>().Fire(new Tick(1));
        app.Event<int>().Fire(1);

        Assert.Equal(["IPet", "Tick", "int", "int?", "object", "object"], app.Journal.Lines.Order(StringComparer.Ordinal));
    }

    [Fact]
    public async Task Fire_GenericObservers_GetTheTypesThatMeetTheirConstraints()
    {
        await using var app = TestApp.Build<Generic>();

        foreach (var payload in new object[] { new Puppy(), new Tick(1), new Cat(), new Dog[1], new Cat[1], new NumberBox(), new Box<string>() })
        {
            app.Event<object>().Fire(payload);
        }

        Assert.Equal(["pet Puppy", "pet Tick", "pets Dog", "box Int32"], app.Journal.Lines);
    }

    [Fact]
    public async Task FireAndWaitAsync_GenericBackgroundObserver_GetsEachClosedTypeInOrder()
    {
        await using var app = TestApp.Build<GenericInBackground>();

        await app.Event<Box<int>>().FireAndWaitAsync(new Box<int>()).WithDeadline();
        await app.Event<object>().FireAndWaitAsync(new Box<string>()).WithDeadline();

        Assert.Equal(["Int32", "String"], app.Journal.Lines);
    }

    [Fact]
    public async Task Fire_NullPayload_IsRefusedInEveryForm()
    {
        await using var app = TestApp.Build<ByType>();
        var animals = app.Event<Animal>();

        Assert.Throws<ArgumentNullException>("payload", () => animals.Fire(null!));
        await Assert.ThrowsAsync<ArgumentNullException>("payload", async () => await animals.FireAsync(null!));
        await Assert.ThrowsAsync<ArgumentNullException>("payload", () => animals.FireAndWaitAsync(null!));
        Assert.Empty(app.Journal.Lines);
    }

    public sealed class ByType(Journal journal)
    {
        public void On([Observes] object e) => journal.Add("object");

        public void On([Observes] Animal e) => journal.Add("Animal");

        public void On([Observes] Dog e) => journal.Add("Dog");

        public void On([Observes] Puppy e) => journal.Add("Puppy");

        public void On([Observes] IPet e) => journal.Add("IPet");

        public void On([Observes] int e) => journal.Add("int");

        public void On([Observes] int? e) => journal.Add("int?");

        public void On([Observes] long e) => journal.Add("long");

        public void On([Observes] Enum e) => journal.Add("Enum");

        public void On([Observes] Tick e) => journal.Add("Tick");

        public void On([Observes] int[] e) => journal.Add("int[]");

        public void On([Observes] IList<int> e) => journal.Add("IList<int>");

        public void On([Observes] Animal[] e) => journal.Add("Animal[]");

        public void On([Observes] IEnumerable<Animal> e) => journal.Add("IEnumerable<Animal>");

        public void On([Observes] Box<List<int>> e) => journal.Add("Box<List<int>>");

        public void On([Observes] Box<int> e) => journal.Add("Box<int>");

        public void On([Observes] Box<Animal> e) => journal.Add("Box<Animal>");

        public void On([Observes] IBag<int> e) => journal.Add("IBag<int>");

        public void On([Observes] IBag<Animal> e) => journal.Add("IBag<Animal>");

        public void On([Observes] ISink<Dog> e) => journal.Add("ISink<Dog>");

        public void On([Observes] Func<Animal> e) => journal.Add("Func<Animal>");
    }

    public sealed class Generic(Journal journal)
    {
        public void OnPet<T>([Observes] T e)
            where T : IPet => journal.Add($"pet {typeof(T).Name}");

        public void OnPets<T>([Observes] T[] e)
            where T : IPet => journal.Add($"pets {typeof(T).Name}");

        public void OnBox<T>([Observes] Box<T> e)
            where T : struct => journal.Add($"box {typeof(T).Name}");
    }

    public sealed class GenericInBackground(Journal journal)
    {
        public void On<T>([ObservesAsync] Box<T> e) => journal.Add(typeof(T).Name);
    }
}
