using System.Globalization;
using Phased.Infrastructure;

namespace Phased.Generator.Tests;

public sealed class OtherGeneratorTests
{
    [Theory]
    [InlineData("class C { void On([Observes] Made e) { } }", "record Made;")]
    [InlineData("class C { void On([Observes] int e, List<Made> service) { } void On([Observes] int e) { } }", "record Made;")]
    [InlineData("class C { void On<T>([Observes] T e) where T : Made { } }", "record Made;")]
    [InlineData("class C { void On([Observes(Priority = Made.First)] int e) { } }", "class Made { public const int First = 1; }")]
    [InlineData("partial class C { partial void On([Observes] int e); }", "partial class C { partial void On(int e) { } }")]
    [InlineData("partial class C { void Seen([Observes] int e) { } }", "partial class C { void On([Observes] int e) { } }")]
    public async Task Analyze_ObserverThatTheGeneratorCouldNotSeeWhole_Warns(string source, string generated)
    {
        var diagnostic = Assert.Single(await new TestProject(source) { GeneratedByOther = generated }.DiagnoseAsync());

        Assert.Equal("PHD026", diagnostic.Id);
        Assert.Contains("'C.On'", diagnostic.GetMessage(CultureInfo.InvariantCulture));
    }

    [Fact]
    public async Task Fire_QualifiersAndBodiesFromAnotherGenerator_HonoursThem()
    {
        var heard = await new TestProject("""
            public sealed class RoleAttribute(object name) : QualifierAttribute { public object Name => name; }
            public partial class Observers
            {
                void Class([Observes, Made] int e) => Heard($"class {e}");
                void Constant([Observes, Role(Roles.Admin)] int e) => Heard($"constant {e}");
                void Type([Observes, Role(typeof(Roles))] int e) => Heard($"type {e}");
                private partial void Body([Observes] long e);
            }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    p.Fire(0L);
                    p.Fire(1);
                    p.Fire(2, new MadeAttribute());
                    p.Fire(3, new RoleAttribute("admin"));
                    p.Fire(4, new RoleAttribute(typeof(Roles)));
                }
            }
            """)
        {
            GeneratedByOther = """
                public sealed class MadeAttribute : QualifierAttribute;
                public static class Roles { public const string Admin = "admin"; }
                public partial class Observers { private partial void Body(long e) => Heard("body"); }
                """,
        }.RunAsync();

        Assert.Equal(["body", "class 2", "constant 3", "type 4"], heard);
    }

    [Fact]
    public async Task Fire_RegisteredClassTakesAGeneratedType_CallsItsObserver()
    {
        var heard = await new TestProject("""
            public class Observers(Made made) { void On([Observes] int e) => Heard(made); }
            public static class Program { public static void Run(Probe p) { p.Services.AddScoped<Made>().AddScoped<Observers>().AddEvents(); p.Fire(1); } }
            """) { GeneratedByOther = "public class Made;" }.RunAsync();

        Assert.Equal(["Made"], heard);
    }

    [Fact]
    public void HiddenMember_SignatureFromTheReleasedGenerator_FindsAMethodThatTakesAReference() =>
        Assert.Equal(4, HiddenMember.Method(typeof(OtherGeneratorTests), nameof(Twice), "System.Int32").Call(null, 2));

    private static int Twice(in int number) => number * 2;
}
