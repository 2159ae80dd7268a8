using System.Globalization;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator.Injection.Tests;

public sealed class ProjectTests
{
    private static readonly BeanProject Library = new("""
        public interface IGreeter { string Greet(); }
        public interface IRepo<T>;
        public class Shouted : InterceptorBindingAttribute;
        public abstract class Started { public string State = "new"; [PostConstruct] private void Start() => State = "started"; }
        [ApplicationScoped] class Greeter([Named("name")] string name, IRepo<int> repo) : IGreeter { [Shouted] public string Greet() => $"hello {name}"; }
        class Secrets { [Producer] private Uri Home() => new("urn:home"); }
        public static class Setup { public static void AddLibrary(this IServiceCollection services) => services.AddBeans(); }
        """)
    { Name = "Library" };

    private static readonly BeanProject Bases = new("""
        public interface IStore<T>;
        public class Tag : QualifierAttribute;
        [Dependent] class Hidden;
        public class Root<TKey, T> where T : class
        {
            [Injected] readonly Hidden _hidden;
            [Injected, Tag] IStore<T> Store { get; init; }
            [Injected] IInstance<IStore<TKey>> Keys { get; }
            [Injected] protected virtual void Start() => Seen += "base ";
            protected string Seen = "";
            public override string ToString() => $"{Seen}{_hidden} {Store} {Keys.Get()}";
        }
        public abstract class Middle<T> : Root<int, List<T>>;
        public abstract class Whole<T> { [Injected] T _value; [Injected] InjectionPoint _point; }
        """)
    { Name = "Bases" };

    [Fact]
    public void Injected_PrivateMembersOfAGenericBaseInAnotherAssembly_AreSet() => Assert.Equal("own Hidden Names Store`1[System.Int32]", new BeanProject("""
        [Dependent, Tag] class Names : IStore<List<string>>;
        [Dependent] class Store<T> : IStore<T>;
        [RequestScoped] class Bean : Middle<string> { [Injected] protected override void Start() => Seen += "own "; }
        partial class Program
        {
            public static string Run() => Build().CreateScope().ServiceProvider.GetRequiredService<Bean>().ToString();
        }
        """, Bases).Run());

    [Fact]
    public async Task Build_TheApplication_ChecksThePrivateMembersOfABaseInAnotherAssembly()
    {
        var diagnostics = await new BeanProject("""
            interface ICard; [Dependent] class Hello : ICard; [Dependent] class Hi : ICard;
            [Dependent] class Unsatisfied : Middle<Uri>;
            [Dependent] class Ambiguous : Whole<ICard>;
            [Dependent] class Open<T> : Middle<T>;
            [RequestScoped] class Scoped : Whole<IEvent<string>>;
            """, Bases).DiagnoseAsync();

        Assert.Collection(
            diagnostics.OrderBy(d => d.Id).Select(d => d.GetMessage(CultureInfo.InvariantCulture)),
            message => Assert.Contains("no bean is 'IStore<List<Uri>>' [Tag], for property 'Store' of 'Root<TKey, T>'", message),
            message => Assert.Contains("several beans are 'ICard' [Default], for field '_value' of 'Whole<T>'", message),
            message => Assert.Contains("field '_point' of 'Whole<T>': it is an InjectionPoint", message));
    }

    [Fact]
    public void Bean_BaseWasBuiltWithoutTheGenerator_IsRefusedForPrivateInjectedMembersAndHasItsPrivateCallbacks()
    {
        var library = new BeanProject("""
            public class Needy { [Injected] Uri? _home; [Injected] void Use(Uri home) { } }
            public class Started { public string State = "new"; [PostConstruct] void Start() => State = "started"; }
            """)
        { Name = "Bare", HasGenerators = false };

        var result = new BeanProject("""
            [Dependent] class Broken : Needy;
            [Dependent] class Sound : Started;
            partial class Program
            {
                public static string Run()
                {
                    var provider = Build();
                    var state = provider.GetRequiredService<Sound>().State;
                    try { provider.GetRequiredService<Broken>(); return state; }
                    catch (InvalidOperationException fault) { return $"{state} {fault.Message}"; }
                }
            }
            """, library).Run();

        Assert.StartsWith("started Phased cannot build Broken", result);
        Assert.Contains("Cannot inject '_home' of Needy in Broken: the assembly Bare was built without Phased's generator", result);
        Assert.Contains("Cannot inject 'Use' of Needy", result);
    }

    [Fact]
    public void Start_EagerBeans_AreBuiltOnceBeforeTheStartupEventUnlessReplaced() => Assert.Equal("built Cache Heir Plain product|startup|failed: no cache", new BeanProject("""
        [ApplicationScoped, Eager] class Cache
        {
            [Injected] Version _version;
            [PostConstruct] async Task Load() { await Task.Yield(); Program.Seen.Add(_version.Major == 1 ? "Cache" : throw new Exception("no cache")); }
        }
        [ApplicationScoped, Eager] abstract class Noted { protected Noted() => Program.Seen.Add(GetType().Name); }
        class Heir : Noted;
        class Replaced : Noted;
        [Stereotype, ApplicationScoped, Eager] class Warm : Attribute;
        [Warm] class Plain { public Plain() => Program.Seen.Add("Plain"); }
        [ApplicationScoped] class Lazy { public Lazy() => Program.Seen.Add("Lazy"); }
        static class Products
        {
            [Producer, ApplicationScoped, Eager] static Uri Make() { Program.Seen.Add("product"); return new("urn:b"); }
            static void On([Observes] StartupEvent e) => Program.Seen = [$"built {string.Join(' ', Program.Seen.Order(StringComparer.Ordinal))}", "startup"];
        }
        partial class Program
        {
            public static List<string> Seen = [];
            static IHost Start(int version)
            {
                var builder = Host.CreateEmptyApplicationBuilder(new());
                builder.Services.AddBeans().Services.AddSingleton(new Version(version, 0)).AddSingleton<Replaced>(_ => null!);
                var host = builder.Build();
                host.Start();
                return host;
            }
            public static string Run()
            {
                var services = Start(1).Services;
                _ = (services.GetService<Cache>(), services.GetService<Plain>(), services.GetService<Uri>());
                var first = string.Join('|', Seen);
                try { Start(2); return first; } catch (Exception fault) { return $"{first}|failed: {fault.Message}"; }
            }
        }
        """).Run());

    [Fact]
    public void Producer_InAPartOfTheProgramOfTopLevelStatements_IsABean() => Assert.Equal("urn:home", new BeanProject("""
        partial class Program
        {
            [Producer] public static Uri Home() => new("urn:home");
            public static string Run() => Build().GetRequiredService<Uri>().ToString();
        }
        """)
    { Statements = "Console.WriteLine();" }.Run());

    [Fact]
    public void AddBeans_AcrossProjects_JoinsTheirBeansWrappersAndCallbacks() => Assert.Equal("(HELLO ANN) started urn:home", new BeanProject("""
        static class Names { [Producer, Named("name")] const string Name = "ann"; }
        [Dependent] class Repo<T> : IRepo<T>;
        [Interceptor(Priority = 1), Shouted] class Shouter : IMethodInterceptor
        {
            public async ValueTask<object?> InvokeAsync(Invocation call) => ((string)(await call.ProceedAsync())!).ToUpperInvariant();
        }
        [Decorator(Priority = 1)] class Brackets([Delegate] IGreeter inner) : IGreeter { public string Greet() => $"({inner.Greet()})"; }
        [Dependent] class User(IGreeter greeter, Uri home) : Started { public override string ToString() => $"{greeter.Greet()} {State} {home}"; }
        partial class Program
        {
            public static string Run()
            {
                var services = new ServiceCollection();
                services.AddLibrary();
                services.AddBeans();
                services.AddLibrary();
                return services.BuildServiceProvider().GetRequiredService<User>().ToString();
            }
        }
        """, Library).Run());

    [Fact]
    public async Task Build_TheApplication_ChecksTheInjectionsAndPrivateProducersOfItsLibraries()
    {
        var diagnostics = await new BeanProject("class Mine { [Producer] Uri Home() => new(\"c:d\"); } [Dependent] class User(Uri home);", Library).DiagnoseAsync();

        Assert.Collection(
            diagnostics.Select(d => d.GetMessage(CultureInfo.InvariantCulture)),
            message => Assert.Contains("'string' [Named(\"name\")], for parameter 'name' of 'Greeter'", message),
            message => Assert.Contains("'Mine.Home' [Default], 'Secrets.Home' [Default]", message));
    }

    [Fact]
    public void Start_WithFaultsThatOnlyTheServicesShow_NamesThemAllInOneMessage()
    {
        var message = new BeanProject("""
            class SpecialLogger; class Db; class OtherDb;
            interface ICard; [Dependent] class Hello : ICard; [Dependent] class Hi : ICard;
            [Dependent] class Checkout(SpecialLogger logger);
            [ApplicationScoped] class Cache(Db db);
            [Dependent] class Work { [Transactional(Context = typeof(OtherDb))] public virtual void Run() { } }
            class Service(ICard card);
            [ApplicationScoped] class Listener : BackgroundService
            {
                void On([Observes] string e) { }
                protected override Task ExecuteAsync(System.Threading.CancellationToken token) => Task.CompletedTask;
            }
            partial class Program
            {
                public static string Run()
                {
                    var builder = Host.CreateEmptyApplicationBuilder(new());
                    builder.Services.AddBeans().Services.AddScoped<Db>().AddScoped<Service>().AddScoped<Work>().AddHostedService<Listener>();
                    try { builder.Build().Start(); return ""; } catch (InvalidOperationException fault) { return fault.Message; }
                }
            }
            """).Run();

        Assert.Contains("SpecialLogger [Default] for parameter 'logger' of Checkout", message);
        Assert.Contains("would keep the scoped service Db", message);
        Assert.Contains("Work.Run is [Transactional]", message);
        Assert.Contains("Work is a bean, but is also registered", message);
        Assert.Contains("Listener is a bean, but is also registered as IHostedService", message);
        Assert.Contains("parameter 'card' of Service: Hello [Default], Hi [Default]", message);
    }

    [Fact]
    public void Resolve_WithoutAHost_ReportsAllFaultsAtTheFirstBrokenBean()
    {
        var message = new BeanProject("""
            [Dependent] class Sound;
            [Dependent] class Checkout(Uri first, Version second);
            [Dependent] class Endless<T>(Endless<List<T>> next);
            [Dependent] class Other(Endless<int> endless);
            partial class Program
            {
                public static string Run()
                {
                    var provider = Build();
                    provider.GetRequiredService<Sound>();
                    try { provider.GetRequiredService<Checkout>(); return ""; } catch (InvalidOperationException fault) { return fault.Message; }
                }
            }
            """).Run();

        Assert.All(["'first' of Checkout", "'second' of Checkout", "'next' of Endless"], part => Assert.Contains(part, message));
    }

    [Theory]
    [InlineData("=> 1;", "\n=> 2;", 0)]
    [InlineData("class Other", "[Named] class Other", 2)]
    public void Edit_RegeneratesOnlyWhatItChanges(string before, string after, int outputs)
    {
        var compilation = new BeanProject("[Dependent] class Other; [RequestScoped] class Bean { public virtual int Get() => 1; } [Dependent] class User(Bean bean);").Parse();
        var driver = BeanProject.Driver().RunGenerators(compilation);
        var tree = compilation.SyntaxTrees[0];

        driver = driver.RunGenerators(compilation.ReplaceSyntaxTree(tree, CSharpSyntaxTree.ParseText(tree.ToString().Replace(before, after), (CSharpParseOptions)tree.Options, tree.FilePath)));

        var steps = driver.GetRunResult().Results[0].TrackedOutputSteps.SelectMany(step => step.Value).SelectMany(step => step.Outputs).ToList();
        Assert.Equal(6, steps.Count);
        Assert.Equal(outputs, steps.Count(step => step.Reason != IncrementalStepRunReason.Cached));
    }
}
