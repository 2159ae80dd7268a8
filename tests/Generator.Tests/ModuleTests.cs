using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator.Tests;

public sealed class ModuleTests
{
    private const string Observer = """
        public record Ping;
        public class Observers(IEvent<long> next)
        {
            private void On([Observes] Ping e) { next.Fire(1); }
            public void Store([ObservesAsync(Durable = true)] Ping e) { }
        }
        """;

    [Fact]
    public async Task AddEvents_CalledFromProjectsThatShareInternals_AddsEachObserverOnce()
    {
        var library = new TestProject("""
            [assembly: System.Runtime.CompilerServices.InternalsVisibleTo("App")]
            internal class Inner { public void On([Observes] int e) => Heard("library"); }
            public static class Library { public static void Add(IServiceCollection services) => services.AddEvents(); }
            """) { Name = "My.Library-1" };
        var aliased = new TestProject("public class Other { public void On([Observes] int e) => Heard(\"aliased\"); }") { Name = "Other", Alias = "other" };

        var heard = await new TestProject("""
            internal class Own : Inner;
            public static class Program { public static void Run(Probe p) { Library.Add(p.Services); p.Services.AddEvents(); p.Services.AddEvents(); p.Fire(1); } }
            """) { References = [library, aliased] }.RunAsync();

        Assert.Equal(["aliased", "library", "library"], heard);
    }

    [Theory]
    [InlineData("using Phased;", NullableContextOptions.Disable, LanguageVersion.CSharp10)]
    [InlineData("using Microsoft.Extensions.DependencyInjection;", NullableContextOptions.Enable, LanguageVersion.Latest)]
    [InlineData("using Phased; using Microsoft.Extensions.DependencyInjection;", NullableContextOptions.Enable, LanguageVersion.Latest)]
    public async Task Generate_StrictProject_BuildsWithoutWarnings(string usings, NullableContextOptions nullable, LanguageVersion language)
    {
        var project = new TestProject($$"""
            {{usings}}
            namespace Shop;
            /// <summary>Documented.</summary>
            public class Setup
            {
                private static void Add(Microsoft.Extensions.DependencyInjection.IServiceCollection services) => services.AddEvents(o => o.QueueCapacity = 1);
                private void On<T>([Phased.Observes] T[] e, string name) { }
            }
            """) { HasUsings = false, Nullable = nullable, ParseOptions = new(language, DocumentationMode.Diagnose) };

        Assert.Empty(await project.DiagnoseAsync());
    }

    [Fact]
    public async Task Generate_ProgramClassBesideTopLevelStatements_FindsItsObservers()
    {
        var heard = await new TestProject("""
            return;
            public partial class Program
            {
                public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(1); }
                private static void On([Observes] int e) => Heard("program");
            }
            """) { Output = OutputKind.ConsoleApplication }.RunAsync();

        Assert.Equal(["program"], heard);
    }

    [Fact]
    public void Generate_MethodBodyEdited_RerunsNoEmitStep() =>
        Assert.All(OutputsAfter("next.Fire(1);", "Heard(e);\n next.Fire(2);"), reason => Assert.Equal(IncrementalStepRunReason.Cached, reason));

    [Fact]
    public void Generate_ObserverEdited_RerunsAnEmitStep() =>
        Assert.Contains(IncrementalStepRunReason.Modified, OutputsAfter("[Observes]", "[Observes(Priority = 1)]"));

    [Fact]
    public async Task Generate_FaultyObserver_StillRunsTheOthers()
    {
        var heard = await new TestProject("""
            public class Observers
            {
                public int Faulty([Observes] ref int e, [Observes] int again) => 0;
                public void Sound([Observes] int e) => Heard("sound");
            }
            public static class Program { public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(1); } }
            """).RunAsync("PHD003", "PHD004", "PHD002");

        Assert.Equal(["sound"], heard);
    }

    [Theory]
    [InlineData("void On([Observes] Missing e) { }")]
    [InlineData("Missing On([Observes(During = Missing, Priority = \"x\")] int e) { }")]
    [InlineData("void On([Observes, Default(1)] int e, [FromKeyedServices(Missing)] string s) { }")]
    [InlineData("[Transactional(Context = typeof(Missing)), FormerName] void On([Observes] int e) { } Broken(Missing m) { }")]
    [InlineData("void On<T>([Observes] T e) where T : Missing { }")]
    [InlineData("void On([Observes] int e, ) { } void ([Observes] ) class : Broken {")]
    public async Task Generate_CodeThatDoesNotCompile_NeitherCrashesNorHidesOthers(string members)
    {
        var project = new TestProject($"class Sound {{ void Hears([Observes] int e) {{ }} }} class Broken {{ {members} }}");

        Assert.DoesNotContain(await project.DiagnoseAsync(), diagnostic => diagnostic.Id == "AD0001");
        Assert.Contains("\"Hears\"", Generated(project, "Observers"));
    }

    [Fact]
    public void Generate_AnalyzersOff_ReportsTheObserverThatItLeftOut()
    {
        var project = new TestProject("class C { int On([Observes] int e) => 0; }") { Properties = { ["RunAnalyzers"] = "false" } };

        Assert.Equal("PHD003", Assert.Single(project.Driver().RunGenerators(project.Parse()).GetRunResult().Diagnostics).Id);
    }

    [Fact]
    public void DescribeTypes_TypesInUse_ListsThem()
    {
        var module = Generated(
            new("""
                record Injected; record Selected; record Observed; record Unused; struct Fired; struct Idle;
                [EventName("named")] record Named;
                class RedAttribute : QualifierAttribute;
                class C
                {
                    void On([Observes] Observed e, IEvent<Injected> a, IEvent<object> b) { b.Select<Selected>(); b.Fire(new Fired()); }
                }
                """),
            "Module");

        Assert.All(["Injected", "Selected", "Observed", "Named"], name => Assert.Contains($"AddEvent(typeof(global::{name}))", module));
        Assert.Contains("AddValueEvent<global::Fired>", module);
        Assert.Contains("AddQualifier(typeof(global::RedAttribute))", module);
        Assert.DoesNotContain("Unused", module);
        Assert.DoesNotContain("AddValueEvent<global::Idle>", module);
    }

    [Fact]
    public void DescribeTypes_DurableObserverInAnotherProject_ListsEveryTypeThatItCouldTake()
    {
        var contracts = new TestProject("public interface IOrder; public record Placed : IOrder; internal record Inner : IOrder; public record Unrelated;")
        {
            Name = "Contracts",
            HasUsings = false,
            UsesGenerator = false,
        };
        var handlers = new TestProject("class C { void On([ObservesAsync(Durable = true)] IOrder e) { } }") { Name = "Handlers", References = [contracts] };

        var module = Generated(
            new("record Own : Placed; abstract record Part : IOrder; record Of<T> : IOrder; class M { object Make() => new Of<string>(); }")
            {
                References = [contracts, handlers],
            },
            "Module");

        Assert.All(["Placed", "Own", "Of<string>"], name => Assert.Contains($"AddEvent(typeof(global::{name}))", module));
        Assert.Contains("\"Inner, Contracts\"", module);
        Assert.DoesNotContain("Unrelated", module);
        Assert.DoesNotContain("Part", module);
    }

    [Fact]
    public async Task AddEvents_MoreClassesThanFitInOneMethod_AddsThemAll()
    {
        var classes = string.Concat(Enumerable.Range(0, 450).Select(i => $"class C{i} {{ static void On([Observes] int e) => Heard({i}); }}\n"));

        var heard = await new TestProject(classes + "public static class Program { public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(1); } }").RunAsync();

        Assert.Equal(450, heard.Distinct().Count());
    }

    private static string Generated(TestProject project, string file) =>
        project.Generate().SyntaxTrees.Single(tree => tree.FilePath.EndsWith($"{file}.g.cs", StringComparison.Ordinal)).ToString();

    private static List<IncrementalStepRunReason> OutputsAfter(string text, string edited)
    {
        var project = new TestProject(Observer);
        var before = project.Parse();
        var after = before.ReplaceSyntaxTree(before.SyntaxTrees[0], CSharpSyntaxTree.ParseText(Observer.Replace(text, edited), project.ParseOptions, "Source.cs"));
        var result = project.Driver().RunGenerators(before).RunGenerators(after).GetRunResult().Results[0];
        var reasons = result.TrackedOutputSteps.SelectMany(step => step.Value).SelectMany(run => run.Outputs).Select(output => output.Reason).ToList();
        Assert.NotEmpty(reasons);
        return reasons;
    }
}
