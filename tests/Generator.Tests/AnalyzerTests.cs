using System.Globalization;
using Microsoft.CodeAnalysis;

namespace Phased.Generator.Tests;

public sealed class AnalyzerTests
{
    private const string Common = """
        using System.Transactions;
        using Microsoft.AspNetCore.Builder;
        using Phased.Injection;
        public record Ping;
        public sealed class RedAttribute : QualifierAttribute;
        public sealed class BigAttribute : QualifierAttribute;
        namespace Phased.Injection
        {
            public sealed class DependentAttribute : Attribute;
            public sealed class ProducerAttribute : Attribute;
            public sealed class StereotypeAttribute : Attribute;
        }

        """;

    private const string TwoQualifiers = "class O { public O([Red, Big] IEvent<int> p) { } void On([Observes] Ping e) { } } ";

    private const string Awaited = "class O { Task On([Observes] Ping e) => Task.CompletedTask; } ";

    [Theory]
    [InlineData("PHD001", "On", "class C { async void On([Observes] Ping e) => await Task.Yield(); }")]
    [InlineData("PHD002", "ObservesAsync", "class C { void On([Observes] Ping a, [ObservesAsync] Ping b) { } }")]
    [InlineData("PHD002", "ObservesAsync", "class C { void On([Observes, ObservesAsync] Ping a) { } }")]
    [InlineData("PHD003", "On", "class C { int On([Observes] Ping e) => 1; }")]
    [InlineData("PHD003", "On", "class C { Task<int> On([Observes] Ping e) => Task.FromResult(1); }")]
    [InlineData("PHD004", "e", "class C { void On([Observes] ref Ping e) { } }")]
    [InlineData("PHD004", "s", "class C { void On([Observes] Ping e, Span<int> s) { } }")]
    [InlineData("PHD005", "e", "class C { C([Observes] Ping e) { } }")]
    [InlineData("PHD005", "E", "record C([Observes] Ping E);")]
    [InlineData("PHD005", "e", "class C { void M() { On(new()); void On([Observes] Ping e) { } } }")]
    [InlineData("PHD005", "e", "class C { object M() => ([Observes] Ping e) => { }; }")]
    [InlineData("PHD005", "e", "struct C { void On([Observes] Ping e) { } }")]
    [InlineData("PHD005", "e", "delegate void D([Observes] Ping e);")]
    [InlineData("PHD005", "e", "class C { int this[[Observes] Ping e] => 1; }")]
    [InlineData("PHD005", "e", "static class C { extension(string s) { public void On([Observes] Ping e) { } } }")]
    [InlineData("PHD005", "e", "partial class C { partial void On([Observes] Ping e); }")]
    [InlineData("PHD005", "e", "class C { public void On([Observes] Ping e, __arglist) { } }")]
    [InlineData("PHD005", "e", "class C { [System.Runtime.InteropServices.UnmanagedCallersOnly] public static void On([Observes] int e) { } }")]
    [InlineData("PHD005", "e", "static class C { extension([Observes] Ping e) { public void On() { } } }")]
    [InlineData("PHD005", "e", "static class C { extension<T>(List<T>) { public static void On([Observes] T e) { } } }")]
    [InlineData("PHD005", "e", "partial class C { public partial C([Observes] Ping e); public partial C(Ping e) { } }")]
    [InlineData("PHD005", "e", "partial class C { public partial C(Ping e); public partial C([Observes] Ping e) { } }")]
    [InlineData("PHD005", "e", "class C { public void operator +=([Observes] Ping e) { } }")]
    [InlineData("PHD006", "e", "interface I { static abstract void On([Observes] Ping e); }")]
    [InlineData("PHD006", "e", "interface I { static virtual void On([Observes] Ping e) { } }")]
    [InlineData("PHD006", "e", "abstract class C { public abstract void On([Observes] Ping e); }")]
    [InlineData("PHD006", "e", "interface I { void On([Observes] Ping e); }")]
    [InlineData("PHD006", "e", "interface I { void On([Observes] Ping e); } class C : I { public void On(Ping p) { } }")]
    [InlineData("PHD006", "e", "interface I { void On([Observes] Ping e) { } } class C : I;")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, During = TransactionPhase.AfterFailure)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(During = TransactionPhase.BeforeCompletion)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Concurrency = 0)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(MaxAttempts = -1)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Name = \"x\")] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, IfExists = true)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(TimeoutSeconds = 0)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(TimeoutSeconds = double.NaN)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(DontRetryOn = [typeof(string)])] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(BatchSize = 5)] List<Ping> e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, BatchSize = 0)] List<Ping> e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, BatchSize = 10_001)] List<Ping> e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, BatchSize = 5)] Ping e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, BatchSize = 5)] HashSet<Ping> e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, BatchSize = 5)] ObserverFailed[] e) { } }")]
    [InlineData("PHD007", "ObservesAsync", "class C { void On([ObservesAsync(Durable = true, BatchSize = 5)] Ping[] e, EventMetadata m) { } }")]
    [InlineData("PHD007", "Observes", "class C { static void On([Observes(IfExists = true)] Ping e) { } }")]
    [InlineData("PHD007", "Observes", "class C { void On([Observes(During = (TransactionPhase)9)] Ping e) { } }")]
    [InlineData("PHD007", "Transactional", "class C { [Transactional((Propagation)9)] void On([Observes] Ping e) { } }")]
    [InlineData("PHD008", "B", "abstract class C { void On([ObservesAsync(Durable = true, Name = \"x\")] Ping e) { } } class A : C; class B : C;")]
    [InlineData("PHD009", "E", "record E(string OrderKey, DateTimeOffset DueAt) : IOrderedEvent, IScheduledEvent;")]
    [InlineData("PHD010", "m", "class C { C(EventMetadata m) { } void On([Observes] Ping e) { } }")]
    [InlineData("PHD010", "m", "class C { public C(EventMetadata m) { } static void M(IServiceCollection s) => s.AddScoped<C>(); }")]
    [InlineData("PHD010", "s.GetRequiredService", "class C { object M(IServiceProvider s) => s.GetRequiredService<EventMetadata>(); }")]
    [InlineData("PHD011", "Big", "class C { public C([Red, Big] IEvent<Ping> e) { } }")]
    [InlineData("PHD011", "Big", "record C([Red, Big] IEvent<Ping> E);")]
    [InlineData("PHD011", "Big", "class C { object M() => ([Red][Big] IEvent<Ping> e) => { }; }")]
    [InlineData("PHD011", "s.AddScoped", TwoQualifiers + "class C { void M(IServiceCollection s) => s.AddScoped<object, O>(); }")]
    [InlineData("PHD011", "s.AddSingleton", TwoQualifiers + "class C { void M(IServiceCollection s) => s.AddSingleton(typeof(object), typeof(O)); }")]
    [InlineData("PHD011", "Big", "class C : Microsoft.AspNetCore.SignalR.Hub { public C([Red, Big] IEvent<int> p) { } void On([Observes] Ping e) { } }")]
    [InlineData("PHD011", "FromKeyedServices", "class C { void On([Observes] Ping e, [Red, FromKeyedServices(1)] string s) { } }")]
    [InlineData("PHD025", "EventSubject", "record E([property: EventSubject] int Order, [property: EventSubject] int Customer);")]
    [InlineData("PHD025", "EventSubject", "class E { [EventSubject] public int Order = 1; [EventSubject] int Customer => 1; }")]
    [InlineData("PHD025", "EventSubject", "class E { [EventSubject] public static int Order => 1; [EventSubject] public int Id => 1; }")]
    [InlineData("PHD025", "EventSubject", "class E { [EventSubject] public int Order { set { } } }")]
    [InlineData("PHD025", "EventSubject", "interface IE { [EventSubject] int this[int i] { get; } }")]
    [InlineData("PHD013", "p.Fire", Awaited + "class C { async Task M(IEvent<object> p) { p.Fire(new Ping()); await Task.Yield(); } }")]
    [InlineData("PHD014", "p.Fire", Awaited + "class C { void M(IEvent<Ping> p) => p.Fire(new()); }")]
    [InlineData("PHD014", "p.Fire", Awaited + "class C { async Task M(IEvent<Ping> p) => await Task.Run(() => p.Fire(new())); }")]
    [InlineData("PHD015", "new TransactionScope", "class C { async Task M() { using var s = new TransactionScope(); await Task.Yield(); } }")]
    [InlineData("PHD015", "new(", "class C { async Task M() { using (TransactionScope s = new(TransactionScopeOption.Required)) { await Task.Yield(); } } }")]
    [InlineData("PHD016", "Transactional", "class C { [Transactional] void M() { } void On([Observes] Ping e) { } }")]
    [InlineData("PHD015", "new TransactionScope", "class C { async Task M() { var s = new TransactionScope(); await Task.Yield(); s.Dispose(); } }")]
    [InlineData("PHD016", "Transactional", "[Transactional] class C;")]
    [InlineData("PHD016", "Transactional", "class C { object M() => [Transactional] () => { }; }")]
    [InlineData("PHD017", "On", "class C { void On<T>([Observes] Ping e) { } }")]
    [InlineData("PHD017", "On", "class C<T> { static void On([Observes] Ping e) { } }")]
    [InlineData("PHD018", "On", "sealed class C<T> { void On([Observes] Ping e) { } void M(IServiceCollection s) => s.AddScoped(typeof(C<>)); }")]
    [InlineData("PHD018", "On", "class C<T> { void On([Observes] Ping e) { } }")]
    [InlineData("PHD021", "Red", "class C { [Red] void On([Observes] Ping e) { } }")]
    public async Task Analyze_Mistake_ReportsItOnceAndInPlace(string id, string place, string source)
    {
        var diagnostic = Assert.Single(await new TestProject(Common + source).DiagnoseAsync());

        Assert.Equal(id, diagnostic.Id);
        Assert.StartsWith(place, (Common + source)[diagnostic.Location.SourceSpan.Start..]);
        Assert.DoesNotContain("{", diagnostic.GetMessage(CultureInfo.InvariantCulture));
    }

    [Theory]
    [InlineData("class C { void On([ObservesAsync(During = TransactionPhase.InProgress, IfExists = true, Concurrency = 2)] Ping e) { } }")]
    [InlineData("abstract class C { void On([ObservesAsync(Durable = true, Name = \"x\")] Ping e) { } } class A : C;")]
    [InlineData("record Seen(EventMetadata M); class C { void On([Observes] Ping e, EventMetadata m) => Keep(m); object Keep(EventMetadata m) => new Seen(m); }")]
    [InlineData("class C { C([Red, Big] IEvent<Ping> p) { } void On([Observes, Red, Big] Ping e, [Red, Big] IEvent<int> next) { } }")]
    [InlineData("[Dependent] class C { C([Red, Big] IEvent<Ping> p) { } [Producer, Red] int Make([Red, Big] string s) => 1; [Transactional] void M() { } }")]
    [InlineData("[Stereotype, Transactional] class ServiceAttribute : Attribute; [Service] class C { [Transactional] void M() { } }")]
    [InlineData("class B { [Transactional] public virtual void M() { } } [Dependent] class C : B;")]
    [InlineData("[Transactional] class B; class C : B { [Transactional] static void On([Observes] Ping e) { } }")]
    [InlineData("class O { Task On([ObservesAsync] Ping e) => Task.CompletedTask; } class C { void M(IEvent<Ping> p) => p.Fire(new()); }")]
    [InlineData(Awaited + "class C { void M(IEvent<string> p) => p.Fire(\"\"); }")]
    [InlineData("class C { async Task M() { using var s = new TransactionScope(TransactionScopeAsyncFlowOption.Enabled); await Task.Yield(); } }")]
    [InlineData("class C { async Task M() { await Task.Yield(); using (new TransactionScope()) { Task.Run(async () => await Task.Yield()).Wait(); } await Task.Yield(); } }")]
    [InlineData("class C { async Task M() { var s = new TransactionScope(); s.Complete(); s.Dispose(); await Task.Yield(); } }")]
    [InlineData("class C { async Task M() { using TransactionScope s = new(); s.Dispose(); await Task.Yield(); } }")]
    [InlineData("interface I<T> { void On([Observes] T e); } class C : I<Ping> { public void On([Observes] Ping e) { } }")]
    [InlineData("abstract class B { public abstract void On([Observes] Ping e); } class C : B { public override void On([Observes] Ping e) { } }")]
    [InlineData("class C { public C() { } public C(EventMetadata m) { } void On([Observes] Ping e) { } }")]
    [InlineData(TwoQualifiers + "class C { void M(IServiceCollection s, O o) => s.AddSingleton(o).AddScoped(_ => o).AddSingleton(typeof(O), o); }")]
    [InlineData("class B<T> { void On([Observes] Ping e) { } } class C : B<int>;")]
    [InlineData("record B([property: EventSubject] int Order); record E(int Order) : B(Order) { [EventSubject] readonly int _id = 1; int Id => _id; }")]
    [InlineData("class C { void M(WebApplication app) => app.MapGet(\"/\", ([Red] IEvent<Ping> e) => 1); }")]
    public async Task Analyze_ValidProgram_ReportsNothing(string source) => Assert.Empty(await new TestProject(Common + source).DiagnoseAsync());

    [Theory]
    [InlineData("class C { void M(WebApplication app) => app.MapGet(\"/\", ([Red] IEvent<Ping> e) => 1); }")]
    [InlineData("class C { void M(WebApplication app) => app.MapPost(\"/\", Post); static int Post([Red] IEvent<Ping> e) => 1; }")]
    [InlineData("class C { static readonly Delegate D = ([Red] IEvent<Ping> e) => 1; void M(WebApplication app) => app.MapPut(\"/\", D); }")]
    [InlineData("record A([Red] IEvent<Ping> E); class C { void M(WebApplication app) => app.Map(\"/\", ([Microsoft.AspNetCore.Http.AsParameters] A a) => 1); }")]
    public async Task Analyze_QualifiedEndpointWithRequestDelegateGenerator_ReportsIt(string source)
    {
        var project = new TestProject(Common + source) { Properties = { ["EnableRequestDelegateGenerator"] = "true" } };

        Assert.Equal("PHD012", Assert.Single(await project.DiagnoseAsync()).Id);
    }

    [Theory]
    [InlineData("new Job(m)", 0)]
    [InlineData("ActivatorUtilities.CreateInstance<Job>(s, m)", 0)]
    [InlineData("Activator.CreateInstance(typeof(Job), m)", 0)]
    [InlineData("s.GetService(typeof(Job))", 1)]
    public async Task Analyze_ApplicationClassTakesMetadata_ReportsItUnlessTheApplicationPassesIt(string use, int errors)
    {
        var project = new TestProject($"return; class Job {{ public Job(EventMetadata m) {{ }} }} class C {{ void On([Observes] int e, EventMetadata m, IServiceProvider s) => {use}; }}")
        {
            Output = OutputKind.ConsoleApplication,
        };

        Assert.Equal(Enumerable.Repeat("PHD010", errors), (await project.DiagnoseAsync()).Select(diagnostic => diagnostic.Id));
    }

    [Fact]
    public async Task Analyze_BaseClassBuiltWithoutTheGenerator_ReportsTheLostObserver()
    {
        var library = new TestProject("public class Parent { public void On([Observes] int e) { } }") { Name = "Library", UsesGenerator = false };

        Assert.Equal("PHD020", Assert.Single(await new TestProject("class Child : Parent;") { References = [library] }.DiagnoseAsync()).Id);
    }

    [Fact]
    public async Task Analyze_ObserverThatTheGeneratorCouldNotSee_ReportsIt()
    {
        var project = new TestProject("// <auto-generated/>\nclass Page { void On([Observes] int e) { } }") { UsesGenerator = false };

        Assert.Equal("PHD019", Assert.Single(await project.DiagnoseAsync()).Id);
    }

    [Fact]
    public void Rules_Each_HasAnEntryInTheManual()
    {
        var manual = File.ReadAllText(Path.Combine(AppContext.BaseDirectory, "diagnostics.md"));

        Assert.All(TestProject.Rules, rule =>
        {
            Assert.Contains($"\n## {rule.Id}\n", manual);
            Assert.EndsWith($"#{rule.Id}", rule.HelpLinkUri, StringComparison.OrdinalIgnoreCase);
        });
    }
}
