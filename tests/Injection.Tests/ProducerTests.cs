namespace Phased.Injection.Tests;

public sealed class ProducerTests : BeanTest
{
    [Fact]
    public void Inject_PrivateMethodsPropertiesAndFields_AreBeans() => Assert.Equal(new Values("field", "property", "static", "constant", 0, 5), Get<Values>());

    [Fact]
    public void Produce_OnADependentClass_BuildsItForTheCallAndKeepsArgumentsWithTheProduct()
    {
        InScope<ToolUser>(_ => Wrote("part ready", "workshop built", "tool made", "workshop disposed"));

        Wrote("workshop built", "tool scrapped", "workshop disposed", "part ends", "part disposed");
    }

    [Fact]
    public void Produce_RequestScoped_RunsOnceForEachScopeAndIsDisposedOnce()
    {
        InScope<Layers>(layers => Assert.Same(layers.Upper, layers.Lower.Session));
        InScope<Layers>(_ => { });

        Wrote("opened", "closed", "opened", "closed");
    }

    [Fact]
    public async Task Dispose_AnApplicationProduct_GetsItsParametersWhileTheProviderEnds()
    {
        Get<IInstance<Pool>>().Get();

        await Provider.DisposeAsync();

        Wrote("pool drained");
    }

    [Fact]
    public void End_ProductsWithoutADisposer_DisposesOnlyWhatAMethodMade()
    {
        InScope<Handles>(_ => { });

        Wrote("made disposed");
    }

    [Fact]
    public void Produce_NullInAScope_Throws() => InScope<IInstance<Nothing>>(lookup => Assert.Throws<IllegalProductException>(lookup.Get));

    [Fact]
    public void Produce_WithAnInjectionPoint_SeesTheParameter()
    {
        var reader = Get<Reader>();

        Assert.Equal(new Seen(typeof(Seen), typeof(Reader), "Plain", "Default", null), reader.Plain);
        Assert.Equal(20, reader.Aged.Age);
        Assert.Equal("Any, Tag(Value = \"setting\", Note = \"late\")", reader.Lookup.Select(new TagAttribute("setting") { Note = "late" }).Get().Qualifiers);
        Assert.Equal("key", reader.Setting);
    }

    [Fact]
    public void Produce_ForAClassThatIsNoBean_KnowsTheQualifierButRefusesToGuessTheParameter()
    {
        Assert.Equal("outside", Provider.GetRequiredKeyedService<string>(new TagAttribute("setting") { Note = "outside" }));
        Assert.Contains("does not say which parameter", Assert.Throws<InvalidOperationException>(Get<Seen>).Message);
    }

    [Fact]
    public void Produce_Generic_IsClosedForEachInjectionAndDisposed()
    {
        InScope<WrapperUser>(user =>
        {
            Assert.Equal(typeof(int), user.Number.Content);
            Assert.Equal(typeof(List<string>), user.Texts.Content);
        });

        Wrote("unwrapped List`1", "unwrapped Int32");
    }

    [Dependent]
    public class Resources
    {
        [Producer, Tag("constant")]
        private const string Constant = "constant";

        [Producer, Tag("field")]
        private readonly string _field = "field";

        [Producer, Tag("property")]
        private string Property => _field.Replace("field", "property", StringComparison.Ordinal);

        [Producer, Tag("null")]
        private static int? Null() => null;

        [Producer, Tag("five")]
        private static int Five() => 5;
    }

    /// <summary>If it inherited the producers, they would be ambiguous.</summary>
    [Dependent, Typed]
    public sealed class MoreResources : Resources;

    public static class Statics
    {
        [Producer, Tag("static")]
        private static string Text() => "static";

        [Producer, RequestScoped]
        private static Nothing Nothing() => null!;

        [Producer, ApplicationScoped]
        private static Pool Pool() => new();

        private static void Drain(Journal journal, [Disposes] Pool pool) => journal.Write("pool drained");

        [Producer, Tag("setting")]
        private static string Setting(InjectionPoint point) => point.GetAttribute<TagAttribute>()!.Note!;

        [Producer, Default, Tag("setting")]
        private static Seen See(InjectionPoint point) =>
            new(point.Type, point.DeclaringType, point.Name, string.Join(", ", point.Qualifiers), point.GetAttribute<AgeAttribute>()?.Age);

        [Producer]
        private static Wrapper<T> Wrap<T>(InjectionPoint point) => new(point.Type.GenericTypeArguments[0]);

        private static void Unwrap<TContent>([Disposes] Wrapper<TContent> wrapper, Journal journal) => journal.Write($"unwrapped {typeof(TContent).Name}");
    }

    [Dependent]
    public sealed record Values(
        [Tag("field")] string Field, [Tag("property")] string Property, [Tag("static")] string Static, [Tag("constant")] string Constant, [Tag("null")] int Zero, [Tag("five")] int? Five);

    public sealed class Nothing;

    public sealed class Pool;

    /// <summary>A product gets no callbacks.</summary>
    public sealed class Tool(Journal journal)
    {
        [PostConstruct]
        public void Start() => journal.Write("callback of a product");
    }

    public sealed class Workshop : IDisposable
    {
        private readonly Journal _journal;

        public Workshop(Journal journal) => (_journal = journal).Write("workshop built");

        [Producer]
        public Tool Make(LifecycleTests.Part part)
        {
            _journal.Write("tool made");
            return new(_journal);
        }

        public void Scrap([Disposes] Tool tool) => _journal.Write("tool scrapped");

        public void Dispose() => _journal.Write("workshop disposed");
    }

    [Dependent]
    public sealed record ToolUser(Tool Tool);

    public sealed class Handle(Journal journal, string ending) : IDisposable
    {
        public void Dispose() => journal.Write(ending);
    }

    [ApplicationScoped]
    public sealed class Sessions(Journal journal)
    {
        [Producer, Tag("shared")]
        public Handle Shared { get; } = new(journal, "shared disposed");

        [Producer, RequestScoped]
        public Handle Open()
        {
            journal.Write("opened");
            return new(journal, "closed");
        }

        public async Task CloseAsync([Disposes] Handle session)
        {
            await Task.Yield();
            session.Dispose();
        }

        [Producer, Tag("made")]
        public Handle Make() => new(journal, "made disposed");

        [Producer, Tag("passed")]
        public Handle Pass([Tag("shared")] Handle handle) => handle;
    }

    [Dependent]
    public sealed record Dao(Handle Session);

    [Dependent]
    public sealed record Layers(Handle Upper, Dao Lower);

    [Dependent]
    public sealed record Handles([Tag("shared")] Handle Shared, [Tag("made")] Handle Made, [Tag("passed")] Handle Passed);

    [AttributeUsage(AttributeTargets.Parameter)]
    public sealed class AgeAttribute(int age) : Attribute
    {
        public int Age => age;
    }

    public sealed record Seen(Type Type, Type DeclaringType, string Name, string Qualifiers, int? Age);

    [Dependent]
    public sealed record Reader(Seen Plain, [Age(20)] Seen Aged, [Any] IInstance<Seen> Lookup, [Tag("setting", Note = "key")] string Setting);

    public sealed record Wrapper<T>(Type Content);

    [Dependent]
    public sealed record WrapperUser(Wrapper<int> Number, Wrapper<List<string>> Texts);
}
