using System.Globalization;
using System.Text.RegularExpressions;

namespace Phased.Generator.Injection.Tests;

/// <summary>Each source marks the lines that must be reported with a comment. Any other report fails the test.</summary>
public sealed partial class DiagnosticTests
{
    private const string Shared = """

        interface ICard { }
        class Tag(string value) : QualifierAttribute { public string Value { get; } = value; }
        class Logged : InterceptorBindingAttribute;
        """;

    private static readonly Dictionary<string, string> Cases = new()
    {
        ["resolution"] = """
            [Dependent] class Hello : ICard;
            [Dependent] class Hi : ICard;
            [Dependent] class Shop(
                ICard card, // PHD102
                [Tag("none")] ICard tagged, // PHD101
                [Tag("none")] IInstance<ICard> lookup,
                [Tag("none")] IEvent<string> events,
                Uri service,
                [Tag("none")] ICard? optional = null)
            {
                void On([Observes] string e, ICard card) { } // PHD102
            }
            class Objects { [Producer, Tag("any")] object Make() => ""; }
            [Dependent] class Strings([Tag("any")] string text, [Tag("any")] object fine); // PHD101
            [Alternative] class Disabled(ICard card);
            """,
        ["alternatives"] = """
            [Alternative(Priority = 1)] class Hello : ICard;
            [Alternative(Priority = 1)] class Hi : ICard;
            [Dependent] class Shop(ICard card); // PHD102
            [Dependent, Named("one")] class First;
            [Dependent, Named("one")] class Second; // PHD106
            [Dependent, Named("two")] class Third;
            [Alternative(Priority = 1), Named("two")] class Fourth;
            """,
        ["cycles"] = """
            [Dependent] class Egg(Hen hen); // PHD103
            [Dependent] class Hen(Egg egg);
            [ApplicationScoped] sealed class Left(Right right); // PHD103
            [ApplicationScoped] sealed class Right(Left left);
            class Maker(Uri uri) { [Producer] Uri Make() => uri; } // PHD103
            [Dependent] class Lazy(IInstance<Lazy> self);
            """,
        ["proxies"] = """
            [RequestScoped] sealed class Sealed : ICard;
            [RequestScoped] class Plain { public int Count { get; set; } }
            [Dependent] class Between(Plain plain); // PHD104
            [ApplicationScoped] class Holder(ICard fine, Between between,
                Sealed direct); // PHD104
            [RequestScoped] class Peer(Sealed direct, Plain plain);
            class Numbers { [Producer, RequestScoped] int Make() => 1; }
            [SessionScoped] class Session(int number); // PHD104
            """,
        ["interception"] = """
            interface IWork { void Run(); void Step(); }
            [Dependent, Logged] sealed class Work : IWork
            {
                public void Run() => Step(); // PHD108
                public void Step() => Help();
                private void Help() { }
            }
            [Dependent] class User(IWork fine, Work work); // PHD105
            [Dependent, Transactional] class Service
            {
                public void Plain() { } // PHD107
                public virtual void Run() => Run();
                [Logged] private void Hidden() { } // PHD107
                [Logged] public static void Shared() { } // PHD107
                public virtual void Parse(ReadOnlySpan<char> text) { } // PHD107
                public virtual async void Forget() => await Task.Yield(); // PHD107
                static void On([Observes] string e) { }
            }
            class Base<T> { public virtual void Add<TSub>() where TSub : T { } } // PHD107
            [Dependent, Logged] class Narrow : Base<string>;
            [Dependent] sealed class Card : ICard;
            [Decorator(Priority = 1)] class Framed([Delegate] ICard card) : ICard;
            [Dependent] class Wallet(Card card); // PHD105
            """,
        ["default members"] = """
            interface IWork { void Run(); void Twice() => Run(); }
            interface IStep { void Run(); void Twice() => Run(); } // PHD108
            [Dependent, Logged] sealed class Work : IWork { public void Run() { } }
            [Dependent] sealed class Step : IStep { [Logged] public void Run() { } }
            """,
        ["not beans"] = """
            class Listener { [Logged] void On([Observes] string e) { } } // PHD120
            class Starter { [PostConstruct] void Start() { } void On([Observes] string e) { } } // PHD120
            class InRequest { [ActivateRequestScope] void On([Observes] string e) { } }
            [Logged] class Service : ICard;
            [Logged, Vetoed] class Off { void On([Observes] string e) { } }
            [Dependent] class Bean;
            class Double : Bean { [Transactional] public virtual void Run() { } } // PHD016
            class Setup
            {
                void Add(IServiceCollection services) => services.AddScoped<ICard, Service>(); // PHD120
                void Build(IServiceCollection services) => services.AddScoped<ICard>(_ => new Service()).AddScoped<Off>();
            }
            [Stereotype, Tag("x")] class Tagged : Attribute; // PHD115
            """,
        ["producers"] = """
            class Factory<TUnused> { [Producer] static Version Make() => new(); } // PHD110
            class Factory
            {
                [Producer] Uri Make() => new("a:b");
                void Close([Disposes] Uri uri) { }
                void Again([Disposes] Uri uri) { } // PHD110
                void Orphan([Disposes, Tag("other")] Uri uri) { } // PHD109
                [Producer] T Bare<T>() => default!; // PHD110
                [Producer] void Nothing() { } // PHD110
                [Producer, RequestScoped] List<T> Scoped<T>() => []; // PHD111
                [Producer, RequestScoped] string Where(InjectionPoint point) => ""; // PHD113
                [Producer] int Both([Observes] string e) => 1; // PHD110
                [Producer] long Long() => 1;
                void Two([Disposes] long a, [Disposes] long b) { } // PHD110
                [Producer] byte Byte() => 1;
                void Curious([Disposes] byte b, InjectionPoint point) { } // PHD113
            }
            """,
        ["declarations"] = """
            [RequestScoped, ApplicationScoped] class Twice; // PHD111
            [RequestScoped] class Open<T>; // PHD111
            [Stereotype, RequestScoped, Alternative(Priority = 1)] class Short : Attribute;
            [Stereotype, ApplicationScoped] class Long : Attribute;
            [Stereotype, Alternative(Priority = 2)] class High : Attribute;
            [Stereotype, Named("x")] class Nameful : Attribute; // PHD115
            [Short, Long] class Torn; // PHD111
            [Short, Long, Dependent] class Settled;
            [Short, High] class Ranked; // PHD115
            [Dependent, Typed(typeof(ICard))] class Liar; // PHD115
            [Dependent] class Unclear { public Unclear(int a) { } public Unclear(string b) { } } // PHD112
            [Dependent] class Nameless([Named] string text); // PHD113
            [Dependent] class Fresh([New] ICard card); // PHD113
            [Dependent] class Calls { [PostConstruct] void Start(int a) { } } // PHD116
            [Dependent] class Conditional { void On([Observes(IfExists = true)] string e) { } } // PHD117
            [Dependent] class Twins { [Logged] void On([Observes] string e) { } void On([Observes] string e, System.Threading.CancellationToken t) { } } // PHD117
            class Outer { [Dependent] private class Secret; } // PHD118
            """,
        ["injected members"] = """
            [Dependent] class Hello : ICard;
            [Dependent] class Hi : ICard;
            [RequestScoped] sealed class Cart;
            [ApplicationScoped] class Shop
            {
                [Injected] ICard _card; // PHD102
                [Injected, Tag("none")] ICard Tagged { get; set; } // PHD101
                [Injected] void Take(Cart cart) { } // PHD104
                [Injected] InjectionPoint _point; // PHD121
                [Injected, Delegate] Uri _inner; // PHD121
            }
            [Dependent] class Egg { [Injected] Hen _hen; } // PHD103
            [Dependent] class Hen { [Injected] void Lay(Egg egg) { } }
            abstract class Base<T> { [Injected] T _value; } // PHD102
            [Dependent] class Closed : Base<ICard>;
            abstract class Getter { [Injected] public virtual Cart Cart { get; } }
            abstract class Overrider : Getter { public override Cart Cart { get; } = new(); } // PHD121
            [Dependent] class Wrong
            {
                [Injected] static Uri _shared; // PHD121
                [Injected] static void Shared(Uri uri) { } // PHD121
                [Injected] Uri Computed => null!; // PHD121
                [Injected] Uri this[int i] { set { } } // PHD121
                [field: Injected] Uri Backed { get; set; } // PHD121
                [Injected] void Generic<T>(T value) { } // PHD121
                [Injected] Task StartAsync(Uri uri) => Task.CompletedTask; // PHD121
                [Injected] void ByReference(ref Uri uri) { } // PHD121
                [Injected, Tag("x")] void Qualified(Uri uri) { } // PHD121
                [Injected, PostConstruct] void Both() { } // PHD121
                [Injected] EventMetadata _metadata; // PHD121
                [Injected] Secret _secret; // PHD121
                [New] Uri _unmarked; // PHD121
                [Injected, Logged] public virtual void Bound(Uri uri) { } // PHD107
                void Outer() { [Injected] void Local() { } } // PHD123
                class Secret;
            }
            interface IFace { [Injected] Uri Uri { get; set; } } // PHD121
            struct Value { [Injected] Uri _uri; } // PHD121
            """,
        ["injected members of no bean"] = """
            public class Plain { [Injected] Uri _uri; } // PHD122
            abstract class Base { [Injected] Uri _uri; }
            class Forgotten : Base; // PHD122
            class Parent { [Injected] Uri _uri; }
            class Fresh { [Injected] Uri _uri; }
            [Dependent] class Child([New] Fresh fresh) : Parent;
            class Double : Child { public Double() : base(new()) { } }
            class Setup { void Add(IServiceCollection services) => services.AddScoped<Parent>(); } // PHD120
            """,
        ["eager and named interceptors"] = """
            [RequestScoped, Eager] class Early; // PHD111
            [Eager] class NoBean; // PHD123
            class Values { [Producer, Eager] static Uri Make() => null!; } // PHD111
            class Passing : IMethodInterceptor { public ValueTask<object?> InvokeAsync(Invocation call) => call.ProceedAsync(); }
            [ApplicationScoped] class Scoped : Passing;
            class Needy([Tag("none")] ICard card) : Passing; // PHD101
            class Other; // PHD114
            [Dependent, InterceptedBy(typeof(Needy), typeof(Other))] class First { public virtual void Run() { } }
            [Dependent, InterceptedBy(typeof(Scoped))] class Second { public virtual void Run() { } } // PHD114
            [Dependent, InterceptedBy(typeof(IMethodInterceptor))] class Third { public virtual void Run() { } } // PHD114
            [Dependent] class Fourth { [InterceptedBy(typeof(Passing))] public void Run() { } } // PHD107
            """,
        ["no effect"] = """
            [Decorator(Priority = 1)] abstract class Events<T>([Delegate] IEvent<T> inner) : IEvent<T> // PHD123
            {
                public abstract void Fire(T e);
                public abstract ValueTask FireAsync(T e, System.Threading.CancellationToken token = default);
                public abstract Task FireAndWaitAsync(T e, System.Threading.CancellationToken token = default);
                public abstract IEvent<T> Select(params QualifierAttribute[] qualifiers);
                public abstract IEvent<TSub> Select<TSub>(params QualifierAttribute[] qualifiers) where TSub : T;
                public abstract IEvent<T> WithNextSave();
                public abstract IEvent<T> Standalone();
                public abstract IAsyncEnumerable<T> ListenAsync(System.Threading.CancellationToken token = default);
            }
            [Alternative(Priority = 1)] static class Fakes { [Producer] static TimeZoneInfo Zone() => TimeZoneInfo.Utc; }
            [ApplicationScoped] static class Statics // PHD123
            {
                [RequestScoped] static Uri Make() => null!; // PHD123
                static void Outer() { [Producer] static Uri Local() => null!; } // PHD123
                extension(string text) { [Producer] Version Parse() => new(); } // PHD123
            }
            interface IStarted { [PostConstruct] void Start() { } } // PHD123
            [Decorator(Priority = 1)] class Framed([Delegate] ICard card) : ICard { [Logged] public virtual void Run() { } } // PHD123
            """,
        ["wrappers"] = """
            interface IOther { }
            [Decorator(Priority = 1)] class NoDelegate : ICard; // PHD114
            [Decorator(Priority = 1)] class NoInterface([Delegate] ICard card); // PHD114
            [Decorator(Priority = 1)] class TooMuch([Delegate] ICard card) : ICard, IOther; // PHD114
            [Decorator(Priority = 1), RequestScoped] class Scoped([Delegate] ICard card) : ICard; // PHD111
            [Decorator] class Idle([Delegate] ICard card) : ICard; // PHD119
            [Interceptor(Priority = 1), Logged] class NoMethod; // PHD114
            [Interceptor(Priority = 1)] class Unbound : IMethodInterceptor { public ValueTask<object?> InvokeAsync(Invocation call) => default; } // PHD114
            [Decorator(Priority = 1)] class Busy([Delegate] ICard card) : ICard
            {
                [Producer] Uri Make() => new("a:b"); // PHD110
                void On([Observes] string e) { } // PHD117
            }
            """,
    };

    public static TheoryData<string> Names => [.. Cases.Keys];

    [Theory, MemberData(nameof(Names))]
    public async Task Build_WithFaults_ReportsEachAtItsLine(string name)
    {
        var expected = Cases[name].Split('\n').Select((line, i) => (Mark: Mark().Match(line), i)).Where(l => l.Mark.Success).Select(l => $"{l.i + 1}: {l.Mark.Value}");

        var diagnostics = await new BeanProject(Cases[name] + Shared).DiagnoseAsync();

        var actual = diagnostics.Select(d => $"{d.Location.GetLineSpan().StartLinePosition.Line + 1}: {d.Id}");
        Assert.True(expected.Order().SequenceEqual(actual.Order()), string.Join('\n', diagnostics.AsEnumerable()));
    }

    [Fact]
    public async Task Build_AnAmbiguousOrUnsatisfiedInjection_NamesThePointAndEveryCandidate()
    {
        var diagnostics = await new BeanProject("""
            [Dependent] class Hello : ICard;
            [Dependent, Named] class Hi : ICard;
            class Factory { [Producer] ICard Pick() => new Hi(); }
            [Dependent] class Shop(ICard card, [Tag("x")] ICard tagged);
            """ + Shared).DiagnoseAsync();

        const string Candidates = "'Factory.Pick' [Default], 'Hello' [Default], 'Hi' [Named(\"hi\"), Default]";
        Assert.Collection(
            diagnostics.Select(d => d.GetMessage(CultureInfo.InvariantCulture)),
            message => Assert.Contains($"'ICard' [Default], for parameter 'card' of 'Shop'; the candidates are {Candidates}", message),
            message => Assert.Contains($"'ICard' [Tag(\"x\")], for parameter 'tagged' of 'Shop'; the beans of that type are {Candidates}", message));
    }

    [Fact]
    public async Task Build_APrivateProducerField_IsNotCalledUnread()
    {
        var diagnostics = await new BeanProject("class Ports { [Producer] readonly int _used = 80; readonly int _idle = 81; }").DiagnoseAsync();

        Assert.Contains("_idle", Assert.Single(diagnostics).GetMessage(CultureInfo.InvariantCulture));
    }

    [Fact]
    public async Task Build_MembersThatAConstructorLeavesNull_AreReportedUnlessInjected()
    {
        var project = new BeanProject("[Dependent] class Bean { [Injected] Uri _set; Uri _forgotten; [Injected] Uri Set { get; } public Bean() { } }");

        var warnings = await project.WarningsAsync();

        Assert.Equal(["CS0169", "CS8618"], warnings.Select(d => d.Id).Order());
        Assert.All(warnings, d => Assert.Contains("_forgotten", d.GetMessage(CultureInfo.InvariantCulture)));
    }

    [Fact]
    public void Rules_EachHasACaseAndASectionInTheManual()
    {
        var page = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "injection-diagnostics.md"));
        var rules = typeof(InjectionGenerator).Assembly.GetType("Phased.Generator.Injection.Rules")!.GetFields().Select(f => (Microsoft.CodeAnalysis.DiagnosticDescriptor)f.GetValue(null)!);

        Assert.Equal(rules.Select(rule => rule.Id).Order(), Cases.Values.SelectMany(source => Mark().Matches(source)).Select(m => m.Value).Where(id => id[3] == '1').Distinct().Order());
        Assert.All(rules, rule => Assert.Contains($"## {rule.Id}\n", page));
    }

    [GeneratedRegex(@"PHD\d+")]
    private static partial Regex Mark();
}
