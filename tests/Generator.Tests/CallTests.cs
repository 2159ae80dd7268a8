namespace Phased.Generator.Tests;

public sealed class CallTests
{
    [Fact]
    public async Task Fire_ObserversOfEveryShape_CallsEach()
    {
        var heard = await new TestProject("""
            public record Ping;
            public interface IPinged { void On(Ping e); }
            public partial class Plain : IPinged
            {
                public void Public([Observes] Ping e) => Heard("public");
                private Task Private([Observes] Ping e) { Heard("private"); return Task.CompletedTask; }
                protected virtual ValueTask Protected([Observes] in Ping e) { Heard("protected"); return default; }
                private static void Static([Observes] Ping e) => Heard("static");
                void IPinged.On([Observes] Ping e) => Heard("explicit");
                [System.Diagnostics.Conditional("NEVER")] public void Conditional([Observes] Ping e) => Heard("conditional");
                partial void Partial([Observes] Ping e);
            }
            public partial class Plain { partial void Partial(Ping e) => Heard("partial"); }
            public static class Statics
            {
                private static void Private([Observes] Ping e) => Heard("static class");
                public static void Extension([Observes] this Ping e) => Heard("extension");
            }
            public struct Value { private static void On([Observes] Ping e) => Heard("struct"); }
            public interface IFace { private static void On([Observes] Ping e) => Heard("interface"); }
            public static class Program { public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(new Ping()); } }
            """).RunAsync();

        Assert.Equal(
            ["conditional", "explicit", "extension", "interface", "partial", "private", "protected", "public", "static", "static class", "struct"],
            heard);
    }

    [Fact]
    public async Task Fire_EventsOfEveryShape_ArriveWhole()
    {
        var heard = await new TestProject("""
            public readonly record struct Tick(int N);
            public class Observers
            {
                public void Struct([Observes] in Tick e) => Heard(e.N);
                private void Nullable([Observes] Tick? e) => Heard(e!.Value.N + 1);
                public void Tuple([Observes] (int Id, string? Name) e) => Heard(e.Name);
                public void Array([Observes] params string[][] e) => Heard(e[0][0]);
                public void Dynamic([Observes] List<dynamic> e) => Heard("dynamic");
            }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    p.Scope.GetRequiredService<IEvent<Tick>>().Fire(new Tick(1));
                    p.Fire((1, "tuple"));
                    p.Fire(new[] { new[] { "array" } });
                    p.Fire(new List<object>());
                }
            }
            """).RunAsync();

        Assert.Equal(["1", "2", "array", "dynamic", "tuple"], heard);
    }

    [Fact]
    public async Task Fire_ObserverWithOtherParameters_InjectsThem()
    {
        var heard = await new TestProject("""
            public sealed class RoleAttribute(string name) : QualifierAttribute { public string Name => name; }
            public sealed class UrgentAttribute : QualifierAttribute;
            public class Observers
            {
                private void On(
                    CancellationToken token, [Observes] int e, in EventMetadata metadata, [FromKeyedServices(DayOfWeek.Monday)] string keyed,
                    [Role("a"), Urgent] IEvent<long> next, Uri? missing = null, DayOfWeek? day = DayOfWeek.Friday, decimal price = -1.5m)
                {
                    Heard($"{metadata.EventType.Name} {keyed} {missing is null} {day} {price == -1.5m}");
                    next.Fire(1);
                }

                public void Next([Observes, Urgent, Role("a")] long e) => Heard("next");
            }
            public static class Program
            {
                public static void Run(Probe p) { p.Services.AddKeyedSingleton(DayOfWeek.Monday, "keyed").AddEvents(); p.Fire(1); }
            }
            """).RunAsync();

        Assert.Equal(["Int32 keyed True Friday True", "next"], heard);
    }

    [Fact]
    public async Task Fire_ClassesWithSeveralConstructors_BuildsThemAsTheContainerWould()
    {
        var heard = await new TestProject("""
            public abstract class Listener { public void On([Observes] int e) { } }
            public class Longest : Listener
            {
                public Longest() => Heard("none");
                public Longest(string text) => Heard("longest possible");
                public Longest(string text, Uri missing) => Heard("impossible");
            }
            public class Marked : Listener
            {
                [ActivatorUtilitiesConstructor] public Marked() => Heard("marked");
                public Marked(string text) => Heard("unmarked");
            }
            public class Private : Listener { private Private(string text, int number = 4) => Heard($"private {number}"); }
            public class Required : Listener { public Required() => Heard("required"); public required string Name { get; init; } }
            public record Record(string Text) { public void On([Observes] int e) => Heard(Text); }
            public static class Program
            {
                public static void Run(Probe p) { p.Services.AddSingleton("text").AddEvents(); p.Fire(1); }
            }
            """).RunAsync();

        Assert.Equal(["longest possible", "marked", "private 4", "required", "text"], heard);
    }

    [Fact]
    public async Task Fire_TypesThatGeneratedCodeCannotName_StillReachesThem()
    {
        var heard = await new TestProject("""
            file class Local { public void On([Observes] int e) => Heard("file"); }
            public static class Program
            {
                private record Secret;
                private record struct Tick(int N);
                private enum Level { Low, High }
                private sealed class LevelAttribute(Level level) : QualifierAttribute { public Level Level => level; }
                private sealed class Service;
                private sealed class Nested(Service service)
                {
                    private void Plain([Observes] int e) => Heard($"nested {service is not null}");
                    private void Generic<T>([Observes] T e) where T : IConvertible => Heard($"generic {typeof(T).Name}");
                    private ValueTask Reference([Observes] Secret e, Service other, Level? level = Level.High) { Heard($"secret {level}"); return default; }
                    private static void Value([Observes] in Tick e) => Heard($"tick {e.N}");
                    private void Many([Observes] List<Secret>[] e) => Heard("many");
                    private void High([Observes, Level(Level.High)] Secret e) => Heard("high");
                    private void Low([Observes, Level(Level.Low)] Secret e) => Heard("low");
                }

                public static void Run(Probe p)
                {
                    p.Services.AddSingleton<Service>().AddEvents();
                    p.Fire(1);
                    p.Fire(new Secret(), new LevelAttribute(Level.High));
                    p.Fire(new Tick(3));
                    p.Fire(new List<Secret>[2]);
                }
            }
            """).RunAsync();

        Assert.Equal(["file", "generic Int32", "high", "many", "nested True", "secret High", "tick 3"], heard);
    }

    [Fact]
    public async Task Fire_AwkwardNamesAndArguments_MatchesExactly()
    {
        var heard = await new TestProject("""
            #pragma warning disable CS8981
            namespace @event.@class
            {
                public record @int;
                public class @static { public void @void([Observes] @int @params, IServiceProvider @in) => Heard("keywords"); }
            }
            namespace A { public class B_C { public void On([Observes] long e) => Heard("A.B_C"); } }
            namespace A.B { public class C { public void On([Observes] long e) => Heard("A.B.C"); } }
            public class Module { public class C { public void On([Observes] long e) => Heard("Module+C"); } }
            public sealed class TagAttribute(string text, object? any, params Type[] types) : QualifierAttribute
            {
                public string Text => text;
                public object? Any => any;
                public Type[] Types => types;
                public double[]? @double { get; set; }
                public AttributeTargets Flags { get; set; }
            }
            public class Tagged
            {
                public void On([Observes, Tag("\"q\"\r\n\\{0}\u2028*/", (sbyte)-1, typeof(List<>), typeof(int[,]), @double = [double.NaN, -0.1], Flags = (AttributeTargets)(-3))] long e) =>
                    Heard("tagged");
                public void Other([Observes, Tag("", null)] long e) => Heard("other");
            }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    p.Fire(new @event.@class.@int());
                    p.Fire(1L, new TagAttribute("\"q\"\r\n\\{0}\u2028*/", (sbyte)-1, typeof(List<>), typeof(int[,])) { @double = [double.NaN, -0.1], Flags = (AttributeTargets)(-3) });
                }
            }
            """).RunAsync();

        Assert.Equal(["A.B.C", "A.B_C", "Module+C", "keywords", "tagged"], heard);
    }

    [Fact]
    public async Task Fire_ObsoleteAndExperimentalMembers_BuildsCleanlyAndCallsThem()
    {
        var heard = await new TestProject("""
            [Obsolete("old", DiagnosticId = "OLD1")] public class Old { public void On([Observes] int e) => Heard("old"); }
            [Obsolete("gone", true)] public class Gone { public void On([Observes] int e) => Heard("gone"); }
            public class Method { [Obsolete("gone", true)] public void On([Observes] int e) => Heard("method"); }
            [System.Diagnostics.CodeAnalysis.Experimental("NEW1")] public class New { public void On([Observes] int e) => Heard("new"); }
            public static class Program { public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(1); } }
            """).RunAsync();

        Assert.Equal(["gone", "method", "new", "old"], heard);
    }

    [Fact]
    public async Task Fire_VetoedClass_RunsItsObserversOnlyOnSubclasses()
    {
        var heard = await new TestProject("""
            namespace Phased.Injection { public sealed class VetoedAttribute : Attribute; }
            [Phased.Injection.Vetoed] public class Vetoed
            {
                public void On([Observes] int e) => Heard(GetType().Name);
                public static void Static([Observes] int e) => Heard("static");
            }
            public class Child : Vetoed;
            public static class Program { public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(1); } }
            """).RunAsync();

        Assert.Equal(["Child"], heard);
    }
}
