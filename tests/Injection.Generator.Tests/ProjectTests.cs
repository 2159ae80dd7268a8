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

        driver = driver.RunGenerators(compilation.ReplaceSyntaxTree(tree, CSharpSyntaxTree.ParseText(tree.ToString().Replace(before, after), path: tree.FilePath)));

        var steps = driver.GetRunResult().Results[0].TrackedOutputSteps.SelectMany(step => step.Value).SelectMany(step => step.Outputs).ToList();
        Assert.Equal((6, outputs), (steps.Count, steps.Count(step => step.Reason != IncrementalStepRunReason.Cached)));
    }
}
