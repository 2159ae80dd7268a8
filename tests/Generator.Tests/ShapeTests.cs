using System.Text.RegularExpressions;
using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator.Tests;

/// <summary>
/// Builds programs full of unusual C# without a warning, and runs them. Each <c>Heard("text")</c> in a program must be reached
/// exactly once, and <c>Heard("never")</c> not at all.
/// </summary>
public sealed partial class ShapeTests
{
    public static MatrixTheoryData<LanguageVersion, NullableContextOptions> Settings { get; } =
        new([LanguageVersion.CSharp12, LanguageVersion.CSharp14], [NullableContextOptions.Enable, NullableContextOptions.Disable]);

    [Theory]
    [MemberData(nameof(Settings))]
    public Task Fire_ClassesAndMembers_CallsEach(LanguageVersion language, NullableContextOptions nullable) => CheckAsync(language, nullable, new("""
        using System.Diagnostics.CodeAnalysis;
        return;
        public record Ping;
        public struct Service;
        file class Twin { void On([Observes] Ping e) => Heard("first twin"); }
        public class Required { public required string Name { get; init; } public void On([Observes] Ping e) => Heard("required"); }
        public class RequiredWith(Service s) { public required int N = 1; void On([Observes] Ping e) { _ = s; Heard("required with a service"); } }
        public class RequiredOf<T> { public required T Value { get; init; } void On([Observes] List<T> e) => Heard("required generic"); }
        public class Sets { [SetsRequiredMembers] public Sets() => N = 1; public required int N; void On([Observes] Ping e) => Heard("sets required"); }
        public sealed record Positional(Service Service) { void On([Observes] Ping e) => Heard("record"); }
        public readonly record struct Value { static void On([Observes] Ping e) => Heard("record struct"); }
        public ref struct Stack { static void On([Observes] Ping e) => Heard("ref struct"); }
        public struct Box<T> { static void On([Observes] List<T> e) => Heard("generic struct"); }
        public static class Statics<T> { static void On([Observes] List<T> e) => Heard("generic static class"); }
        public interface IVariant<out T> { private static void On([Observes] IEnumerable<T> e, Service s) { if (e is List<int>) Heard("variant"); } }
        public interface IHandle<T> where T : notnull { void On(T e); static abstract void Static(T e); void Generic<U>(Dictionary<T, U> e); }
        public class Explicit : IHandle<(int Id, string Name)>
        {
            void IHandle<(int Id, string Name)>.On([Observes] (int Id, string Name) e) => Heard("explicit");
            static void IHandle<(int Id, string Name)>.Static([Observes] (int Id, string Name) e) => Heard("explicit static");
            void global::IHandle<(int Id, string Name)>.Generic<U>([Observes] Dictionary<(int Id, string Name), U> e) => Heard("explicit generic");
        }
        public interface IOwner { static abstract int N { get; } private static void On([Observes] Ping e) => Heard("owner with static abstract"); }
        public partial class Parts
        {
            public partial Task First([Observes] Ping e);
            private partial void Second(Ping e);
            public partial Task First(Ping e) { Heard("marked definition"); return Task.CompletedTask; }
            private partial void Second([Observes] Ping e) => Heard("marked implementation");
        }
        public class Overloads
        {
            public Overloads(in Service s, int n = 0) => Heard("constructor with in");
            internal Overloads(Service s, int n) => Heard("never");
            public void On([Observes] Ping e, in Service s) => Heard("service with in");
            public void On(Ping e, Service s) => Heard("never");
            public void Readonly([Observes] ref readonly Ping e, ref readonly Service s, scoped in EventMetadata m) => Heard("ref readonly");
            protected virtual void Virtual([Observes] ref readonly Ping e) => Heard("virtual ref readonly");
            public void Params([Observes] Ping e, params string[] rest) => Heard("params");
            public void Optional([Observes] Ping e, nint n = 3, Guid g = default, char c = '\'', float f = float.NaN, CancellationToken t = default)
            {
                if (n == 3 && g == Guid.Empty && c == '\'' && float.IsNaN(f)) Heard("optional");
            }
        }
        public unsafe class Pointers
        {
            public Pointers() { }
            public Pointers(int*[] many) => Heard("never");
            public Pointers(int n, __arglist) => Heard("never");
            public void On([Observes] Ping e) => Heard("beside pointers");
        }
        [Obsolete("old", true)] public record Gone;
        [Experimental("NEW1")] public record struct Novel;
        [Obsolete("old")] public class Old
        {
            [Obsolete("old", true)] public Old() { }
            public static object Event => new Gone();
            public void On([Observes] Gone e) => Heard("obsolete event");
        }
        [Experimental("NEW2")] public class New { public static object Event => new Novel(); public void On([Observes] Novel e) => Heard("experimental event"); }
        """)
    {
        Output = OutputKind.ConsoleApplication,
        SecondFile = """
            #pragma warning disable CS0618, NEW2
            file class Twin { void On([Observes] Ping e) => Heard("second twin"); }
            partial class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddSingleton(typeof(Service), new Service()).AddSingleton(new[] { "text" }).AddEvents();
                    foreach (var e in new[] { new Ping(), new List<int>(), (1, "a"), new Dictionary<(int, string), long>(), Old.Event, New.Event }) p.Fire(e);
                }

                static void Static([Observes] Ping e) => Heard("static in Program");
                void Instance([Observes] Ping e) => Heard("instance in Program");
            }
            """,
    });

    [Theory]
    [MemberData(nameof(Settings))]
    public Task Fire_EventsAndQualifiers_CallsEach(LanguageVersion language, NullableContextOptions nullable) => CheckAsync(language, nullable, new("""
        public interface INamed { static abstract string Name { get; } }
        public interface IDerived : INamed;
        public interface IImplemented : INamed { static string INamed.Name => ""; }
        public interface ISelf<T> where T : ISelf<T> { static abstract T Make(); }
        public record struct Named : IDerived, IImplemented, ISelf<Named> { public static string Name => ""; public static Named Make() => new(); }
        public class Outer<T> { public enum Kind { One } public record Inner<U>; }
        public sealed class OfAttribute<T> : QualifierAttribute;
        public sealed class NeedsAttribute : QualifierAttribute { public required string Name { get; init; } }
        file sealed class LocalAttribute : QualifierAttribute;
        file record Local;
        public class Observers
        {
            public void A([Observes] INamed e) => Heard("static abstract");
            private Task B([Observes] in IDerived e, EventMetadata m) { Heard("inherited static abstract"); return Task.CompletedTask; }
            public void C([Observes] IImplemented e) => Heard("implemented static abstract");
            public void D<T>([Observes] ISelf<T> e) where T : ISelf<T> => Heard("generic static abstract");
            public void E<T>([Observes] T e) where T : INamed => Heard("constrained to static abstract");
            public void F([Observes] INamed[] e) => Heard("array of static abstract");
            public void G([Observes] (int A, int B, int C, int D, int E, int F, int G, (string H, long) I) e) => Heard("long tuple");
            private void H<T>([Observes] (T Item, byte Count) e) => Heard("generic tuple");
            public void I([Observes] long[][,] e) => Heard("ranks");
            public void J([Observes] Outer<int>.Kind e) => Heard("nested enum");
            private void K<T, U>([Observes] Outer<T>.Inner<U> e) where T : unmanaged, Enum where U : class, new() => Heard("nested generic");
            public void L([Observes] nint e) => Heard("native integer");
            public void M([Observes] Func<dynamic, (dynamic, int)> e) => Heard("delegate");
            private void N([Observes, Of<(int, string)>] dynamic e) => Heard("generic qualifier");
            public void O([Observes, Needs(Name = "n")] char e) => Heard("required in a qualifier");
            public void P([Observes, Local] char e) => Heard("file-local qualifier");
        #nullable enable annotations
            private void Q([Observes] Dictionary<string, string?[]?>? e, Uri? missing = null) => Heard("annotations");
            private void R<T>([Observes] Stack<T?> e) where T : struct => Heard("nullable value");
            private void S<T>([Observes] Queue<T?> e) where T : class? => Heard("nullable reference");
        }
        file class LocalObserver { public void On([Observes] Local e) => Heard("file-local event"); }
        public static class Program
        {
            private record struct Secret;
            private class Overloads
            {
                void On([Observes] Secret e) => Heard("hidden by value");
                void On([Observes] in Secret e) => Heard("hidden with in");
                void On([Observes] Secret[][,] e, DayOfWeek day = DayOfWeek.Friday, Guid id = default) => Heard("hidden ranks");
                void On([Observes] (Secret, int, int, int, int, int, int, dynamic) e) => Heard("hidden long tuple");
            }

            public static void Run(Probe p)
            {
                p.Services.AddEvents();
                object[] events =
                [
                    new Named(), new INamed[1], (1, 2, 3, 4, 5, 6, 7, ("", 8L)), ("", (byte)1), new long[1][,], Outer<int>.Kind.One,
                    new Outer<DayOfWeek>.Inner<object>(), (nint)1, new Func<object, (object, int)>(o => (o, 1)), new Dictionary<string, string[]>(),
                    new Stack<int?>(), new Queue<string>(), new Local(), new Secret(), new Secret[1][,], (new Secret(), 2, 3, 4, 5, 6, 7, new object()),
                ];
                foreach (var e in events) p.Fire(e);
                p.Fire('c', new OfAttribute<(int, string)>(), new NeedsAttribute { Name = "n" }, new LocalAttribute());
                p.Fire('d');
            }
        }
        """));

    [Theory]
    [MemberData(nameof(Settings))]
    public Task Fire_NamesThatClash_CallsEach(LanguageVersion language, NullableContextOptions nullable) => CheckAsync(language, nullable, new("""
        #pragma warning disable CS8981, CS0693, CS8714
        public class var;
        public class Module { void Register([Observes] var site, IServiceProvider context) => Heard("generated names"); }
        public class Größe { void 通知([Observes] var событие) => Heard("unicode"); }
        public class @class<@int> { void @event<@void>([Observes] Dictionary<@int, @void> @in) => Heard("keywords"); }
        public class A<Class> { void On([Observes] List<Class> e) => Heard("Class"); }
        public class B<Describe, Define> { public void On([Observes] Dictionary<Describe, Define> e) => Heard("Describe"); }
        public class C<Observer0, Call> { void On([Observes] Dictionary<Observer0, Call> e) => Heard("Observer0"); }
        public class D { void On<target, p0>([Observes] Dictionary<target, p0> e) => Heard("target"); }
        public class E<site, payload>(IServiceProvider services)
        {
            public void On([Observes] Dictionary<site, payload> e, IEvent<site> next) { _ = services; Heard("site"); }
        }
        public class F<T> { public class G<T> { void On<T>([Observes] List<T> e) => Heard("shadowed"); } }
        public class H : F<int>.G<long>;
        namespace Shop.System { public class Type { void On([Observes] var e) => Heard("System"); } }
        namespace Shop { public class Phased { public class Infrastructure { void On([Observes] var e) => Heard("Phased"); } } }
        namespace Phased.Generated { public class Module { void On([Observes] var e) => Heard("Phased.Generated"); } }
        public static class Program
        {
            public static void Run(Probe p) { p.Services.AddEvents(); p.Fire(new var()); p.Fire(new List<int>()); p.Fire(new Dictionary<int, string>()); }
        }
        """));

    [Theory]
    [MemberData(nameof(Settings))]
    public Task Fire_ObserversThatReachIntoOtherAssemblies_CallsEach(LanguageVersion language, NullableContextOptions nullable) =>
        CheckAsync(language, nullable, new("""
            extern alias far;
            public class Pet;
            public class Dog : Pet, IDisposable { public void Dispose() { } }
            public class Pets : Repository<Pet>
            {
                public override void Class<U>([Observes] List<U> e) => Heard("class beside a base class");
                public override void Second<U>([Observes] List<U> e) => Heard("base class after an interface");
            }
            public class Texts : Repository<string> { public override void Any<U>([Observes] Queue<U> e) => Heard("sealed constraint"); }
            public class Numbers : Repository<int> { public override void Any<U>([Observes] Queue<U> e) => Heard("struct constraint"); }
            public class Arrays : Repository<int[]> { public override void Any<U>([Observes] Queue<U> e) => Heard("array constraint"); }
            public class Near : Base<Dog>;
            public class Far : far::FarBase;
            public class Aliased { public void On([Observes, far::Remote] far::FarEvent e) => Heard("aliased event"); }
            public static class Program
            {
                public static void Run(Probe p)
                {
                    p.Services.AddEvents();
                    foreach (var e in new object[] { new List<Dog>(), new Queue<string>(), new Queue<int>(), new Queue<int[]>() }) p.Fire(e);
                    p.Fire(new far::FarEvent(), new far::RemoteAttribute());
                }
            }
            """)
        {
            References =
            [
                new("""
                    public abstract class Repository<T>
                    {
                        public virtual void Class<U>(List<U> e) where U : class, T { }
                        public virtual void Second<U>(List<U> e) where U : IDisposable, T { }
                        public virtual void Any<U>(Queue<U> e) where U : T { }
                    }
                    public abstract class Base<T> { public required int N { get; init; } void On([Observes] List<T> e) => Heard("inherited"); }
                    """) { Name = "Library" },
                new("""
                    public record FarEvent;
                    public sealed class RemoteAttribute : QualifierAttribute;
                    public abstract class FarBase
                    {
                        void Private([Observes] FarEvent e) => Heard("private in an aliased base");
                        public void Public([Observes] FarEvent e) => Heard("public in an aliased base");
                    }
                    """) { Name = "Far", Alias = "far" },
            ],
        });

    [Fact]
    public Task Fire_ShapesThatNeedCSharp14_CallsEach() => CheckAsync(LanguageVersion.CSharp14, NullableContextOptions.Enable, new("""
        using System.Runtime.CompilerServices;
        public record Ping;
        public sealed class RedAttribute : QualifierAttribute;
        public partial class Parts
        {
            public partial Parts([Red] IEvent<long> next);
            public partial Parts(IEvent<long> next) => next.Fire(1);
            void On([Observes] Ping e) => Heard("partial constructor");
            static void Next([Observes, Red] long e) => Heard("qualifier of a partial constructor");
        }
        public class Priorities
        {
            public Priorities(IServiceProvider services) => Heard("constructor of lower priority");
            [OverloadResolutionPriority(1)] internal Priorities(object any) => Heard("never");
            public void On([Observes] Ping e) => Heard("method of lower priority");
            [OverloadResolutionPriority(1)] public void On(object e) => Heard("never");
            public void Many([Observes] params List<int> e) => Heard("params collection");
        }
        public class Lenient<T> where T : allows ref struct
        {
            public Lenient() { }
            public Lenient(T value) => Heard("never");
            void On([Observes] Func<T> e) => Heard("allows ref struct");
        }
        public static class Extensions
        {
            extension<T>(IEvent<T> source) where T : notnull { public void Send(T e) => source.Fire(e); }
            public static void On([Observes] this Ping e) => Heard("beside an extension block");
        }
        public static class Program
        {
            public static void Run(Probe p)
            {
                p.Services.AddEvents();
                p.Scope.GetRequiredService<IEvent<Ping>>().Send(new());
                p.Fire(new List<int>());
                p.Fire(new Func<int>(() => 1));
            }
        }
        """));

    [Fact]
    public async Task Generate_StorableTypesOfOneNameInTwoLibraries_ListsBoth()
    {
        const string Twins = "public record Placed : IDisposable { public void Dispose() { } } public struct Tick : IDisposable { public void Dispose() { } }";
        var project = new TestProject("class C { void On([ObservesAsync(Durable = true)] IDisposable e) { } }")
        {
            References = [new(Twins) { Name = "One" }, new(Twins) { Name = "Two" }],
        };

        Assert.Empty(await project.DiagnoseAsync());
        var generated = string.Concat(project.Generate().SyntaxTrees);
        Assert.All(["Placed, One", "Placed, Two", "Tick, One", "Tick, Two"], name => Assert.Contains($"\"{name}\"", generated));
    }

    private static async Task CheckAsync(LanguageVersion language, NullableContextOptions nullable, TestProject project)
    {
        var sources = project.Source + project.SecondFile + string.Concat(project.References.Select(library => library.Source));
        var expected = Reports().Matches(sources).Select(match => match.Groups[1].Value).Where(text => text != "never");

        var heard = await (project with { ParseOptions = new(language), Nullable = nullable }).RunAsync();

        Assert.Equal(string.Join('\n', expected.Order(StringComparer.Ordinal)), string.Join('\n', heard));
    }

    [GeneratedRegex("""Heard\("([^"]+)"\)""")]
    private static partial Regex Reports();
}
