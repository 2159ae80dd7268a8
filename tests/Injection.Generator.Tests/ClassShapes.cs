namespace Phased.Generator.Injection.Tests;

/// <summary>Shapes of whole beans, producers, decorators and interceptors.</summary>
internal static class ClassShapes
{
    public static Shape[] All => [.. Interfaces, .. Interception, .. Injection, .. Producers];

    private static Shape[] Interfaces =>
    [
        new("interface I { static virtual int Zero => 0; int Get(); } [RequestScoped, Logged] sealed class B : I { public int Get() => 1; }", "s.Get<I>().Get()", "*1"),
        new("""
            interface I : IParsed { int Get(); }
            [RequestScoped, Logged] class B : I { public static int Zero => 0; public virtual int Get() => 1; public virtual int Count => 2; }
            [Dependent] record User(I Bean);
            """, "s.Get<User>().Bean.Get()", "*1"),
        new("""
            interface I : IParsed { int Get(); }
            [RequestScoped] class B : I { public static int Zero => 0; public virtual int Get() => 1; }
            [Decorator(Priority = 1)] class D([Delegate] I inner) : I { public static int Zero => 0; public int Get() => inner.Get() + 1; }
            [ApplicationScoped] record User(B Bean);
            """, "s.Get<User>().Bean.Get()", "2"),
        new("""
            interface I : IParsed { static int IParsed.Zero => 0; int Get(); }
            [RequestScoped] sealed class B : I { public int Get() => 1; }
            [ApplicationScoped] record User(I Bean);
            """, "s.Get<User>().Bean.Get()", "1"),
        new("""
            interface IQuery<T> { T Get(); T Last { get; } event Action<T> Found; T Fallback() => Get(); }
            interface IFind : IQuery<(int Id, string Name)>;
            [RequestScoped, Logged] class B : IFind
            {
                public virtual (int Id, string Name) Get() => (1, "a");
                public virtual (int Id, string Name) Last => default;
                public virtual event Action<(int Id, string Name)> Found { add { } remove { } }
            }
            [Decorator(Priority = 1)] abstract class D([Delegate] IQuery<(int, string)> inner) : IQuery<(int Key, string Text)>
            {
                public (int Key, string Text) Get() => (inner.Get().Item1 + 1, "");
                public abstract (int Key, string Text) Last { get; }
                public abstract event Action<(int Key, string Text)> Found;
            }
            [ApplicationScoped] record User(IFind Bean);
            """, "s.Get<User>().Bean.Get().Id", "*2"),
        new("""
            interface I<T> { T Get(); }
            [RequestScoped, Logged] sealed class B : I<int>, I<string> { int I<int>.Get() => 1; string I<string>.Get() => "a"; }
            """, "s.Get<I<int>>().Get() + s.Get<I<string>>().Get()", "**1a"),
        new("""
            interface IA { int Get() => 1; } interface IB : IA { abstract int IA.Get(); } interface IC : IB { new int Get(); }
            [RequestScoped, Logged] sealed class B : IC { public int Get() => 2; }
            """, "s.Get<IC>().Get() + s.Get<IA>().Get()", "**4"),
        new("""
            interface I { int Get(); protected int Secret(); internal int Inner(); }
            [RequestScoped] class B : I { public virtual int Get() => 1; int I.Secret() => 2; int I.Inner() => 3; }
            """, "s.Get<I>().Get()", "1"),
        new("""
            interface I { int this[int a, string b = "x"] { get; } ref readonly int Cell { get; } Span<int> Cells(scoped ref Span<int> from); }
            [RequestScoped] sealed class B : I
            {
                readonly int[] _cells = [1];
                public int this[int a, string b = "x"] => a;
                public ref readonly int Cell => ref _cells[0];
                public Span<int> Cells(scoped ref Span<int> from) => _cells;
            }
            [ApplicationScoped] record User(I Bean);
            """, "s.Get<User>().Bean[2] + s.Get<User>().Bean.Cell", "3"),
        new("""
            unsafe interface I { int Read(int* at); int Get(); }
            [RequestScoped] unsafe class B : I { public virtual int Read(int* at) => *at; [Logged] public virtual int Get() => 1; }
            """, "s.Get<I>().Get()", "*1"),
        new("""
            interface I { [Obsolete("gone", true)] int Old(); [Obsolete("gone", true)] int Gone { get; } int Get(); }
            [RequestScoped, Logged] sealed class B : I { int I.Old() => 0; int I.Gone => 0; public int Get() => 1; }
            """, "s.Get<I>().Get()", "*1"),
        new("""
            interface I { [System.Runtime.CompilerServices.IndexerName("At")] int this[int i] { get; } }
            [RequestScoped] sealed class B : I { public int this[int i] => i; }
            [ApplicationScoped] record User(I Bean);
            """, "s.Get<User>().Bean[2]", "2"),
        new("""
            interface I { int Get(); static virtual string Name => ""; }
            [Dependent] class B<T> : I<T> { public int Get() => 1; }
            interface I<T> : I;
            """, "s.Get<I<Pet>>().Get()", "1"),
    ];

    private static Shape[] Interception =>
    [
        new("""
            class Repository<T>
            {
                public virtual int Find<S>() where S : class, T => 1;
                public virtual int Order<S>() where S : IComparable, T => 2;
                public virtual int Twice<S>() where S : Animal, T, new() => 3;
            }
            class Ranked<T> { public virtual int Same<S>() where S : IComparable, T => 4; }
            class Valued<T> { public virtual int Value<S>() where S : struct, T => 5; }
            [Dependent, Logged] class Pets : Repository<Pet>;
            [Dependent, Logged] class Ranks : Ranked<IComparable>;
            [Dependent, Logged] class Values : Valued<ValueType>;
            """, "s.Get<Pets>().Find<Pet>() + s.Get<Pets>().Order<Pet>() + s.Get<Pets>().Twice<Pet>() + s.Get<Ranks>().Same<int>() + s.Get<Values>().Value<int>()", "*****15"),
        new("[RequestScoped, Logged] class B { [Obsolete(\"\", error: true)] public virtual int Old() => 0; public virtual int Get() => 1; }", "s.Get<B>().Get()", "*1"),
        new("class Base { public virtual int Validate() => 1; } [RequestScoped, Logged] class Validate : Base;", "s.Get<Validate>().Validate()", "*1"),
        new("[Dependent, Logged] class Define<T> { public virtual int Get() => 1; }", "s.Get<Define<int>>().Get()", "*1"),
        new("[RequestScoped, Logged] class Method { public virtual int Get() => 1; }", "s.Get<Method>().Get()", "*1"),
        new("""
            [AttributeUsage(AttributeTargets.Class | AttributeTargets.Method, Inherited = false), Logged] class Own : InterceptorBindingAttribute;
            [Own] abstract class Base { public virtual int Get() => 1; [Own] public virtual int Kept() => 2; [Own] public virtual int Replaced() => 3; }
            [Dependent] class B : Base { public override int Replaced() => 4; }
            """, "s.Get<B>().Get() + s.Get<B>().Kept() + s.Get<B>().Replaced()", "*7"),
        new("""
            [Stereotype, Dependent, Logged, AttributeUsage(AttributeTargets.Class, Inherited = false)] class Service : Attribute;
            [Service] abstract class Base;
            class B : Base { public virtual int Get() => 1; }
            """, "s.Get<B>().Get()", "*1"),
        new("""
            class Base { public virtual Animal Get() => new(); public virtual int Hidden() => 1; public virtual int Closed() => 1; }
            [RequestScoped] class B : Base { [Logged] public override Pet Get() => new(); [Logged] public new virtual int Hidden() => 2; }
            """, "$\"{s.Get<Base>().Get() is Pet} {s.Get<B>().Hidden()}\"", "**True 2"),
        new("""
            [RequestScoped] partial class B { [Logged] public virtual partial int Get(); [Logged] protected internal virtual int Inner() => Own(); }
            partial class B { public virtual partial int Get() => Inner(); [Logged] private protected virtual int Own() => 1; }
            """, "s.Get<B>().Get()", "***1"),
        new("interface I { int Get(); } [RequestScoped, Logged] record B(IServiceProvider Services) : I { public int Get() => 1; }", "s.Get<I>().Get()", "*1"),
        new("[RequestScoped, Logged] class B { [Obsolete(\"\", true)] public B(params string[]? names) { } [ActivatorUtilitiesConstructor] internal B(int n = 1) { } public virtual int Get() => 1; }",
            "s.Get<B>().Get()", "*1"),
        new("""
            class Level<T> : InterceptorBindingAttribute { public required T Value { get; init; } }
            [Interceptor(Priority = 2), Level<int>(Value = 1)] record Plus : IMethodInterceptor
            {
                async ValueTask<object?> IMethodInterceptor.InvokeAsync(Invocation call) => (int)(await call.ProceedAsync())! + 1;
            }
            [Dependent] class B { [Level<int>(Value = 1)] public virtual int Get() => 1; [Level<long>(Value = 1)] public virtual int Other() => 1; }
            """, "s.Get<B>().Get() + s.Get<B>().Other()", "3"),
        new("""
            class Naming<T> : IMethodInterceptor { Naming() { } public ValueTask<object?> InvokeAsync(Invocation call) => new(typeof(T).Name); }
            [Stereotype, Dependent, InterceptedBy(typeof(Naming<Pet>))] class Service : Attribute;
            interface I<T> { string Get(); }
            [Service] sealed class B<T> : I<T> { public string Get() => ""; }
            """, "s.Get<I<int>>().Get()", "Pet"),
        new("""
            interface I { int Get(); int Around(); }
            [Dependent] class B : I { public int Get() => 1; public int Around() => 2; }
            abstract class Base : I { public abstract int Get(); public abstract int Around(); }
            [Decorator(Priority = 1)] abstract class Around : Base { [Injected] void Take([Delegate] I inner) { } }
            """, "s.Get<I>().Around()", "2"),
        new("""
            interface I<T> { T Get(); }
            [Dependent] class B : I<int> { public int Get() => 1; }
            [Decorator(Priority = 1)] sealed record D<T> : I<T> { [Injected, Delegate] public required I<T> Inner { get; init; } public T Get() => (T)(object)(Convert.ToInt32(Inner.Get()) + 1); }
            """, "s.Get<I<int>>().Get()", "2"),
        new("""
            [RequestScoped, Logged] class B { [System.Diagnostics.Conditional("NEVER")] public virtual void Trace() { } public virtual int Get() => 1; }
            """, "s.Get<B>().Get()", "*1"),
        new("""
            class Base { public virtual int Get() => 1; public virtual int Count { get; set; } public virtual required int Size { get; init; } }
            [RequestScoped, Logged] class B : Base { public override int Count { set { } } public sealed override string ToString() => ""; }
            [ApplicationScoped] record User(Base Bean);
            """, "s.Get<User>().Bean.Get()", "*1"),
    ];

    private static Shape[] Injection =>
    [
        new("""
            [Dependent] class Part { public int N = 1; }
            class Outer<T> { public abstract class Base<U> where U : Part { [Injected] readonly U @class; [Injected] U Other { get; init; } public int Sum => @class.N + Other.N; } }
            [Dependent] class B<T> : Outer<T[]>.Base<Part>;
            """, "s.Get<B<int>>().Sum", "2"),
        new("""
            [Dependent] class Part;
            interface I { Part Part { get; set; } void Take(Part part); }
            [Dependent] class B : I { public int N; [Injected] Part I.Part { get; set; } [Injected] void I.Take(Part part) => N++; }
            """, "s.Get<B>() is { N: 1 } and I { Part: not null }", "True"),
        new("""
            [Dependent] class Part;
            class Base { [Injected] public Part Part { get; set; } [Injected] private protected Part A, B; public bool IsSet => A != B && A != null; }
            [RequestScoped] class Bean : Base { [Injected] public new required Part Part; [Logged] public virtual bool Check() => IsSet && Part != null && base.Part != null; }
            """, "s.Get<Bean>().Check()", "*True"),
        new("""
            static class Values { [Producer] static (byte A, Pet B) Pair => (1, new()); [Producer, Named] static short Count => 2; }
            [Dependent] record B { [Injected] (byte X, Pet Y) _pair; [Injected, Named] public short? Count { get; } public int Sum => _pair.X + Count!.Value; }
            """, "s.Get<B>().Sum", "3"),
        new("""
            class Part { [Injected] public IServiceProvider Services { get; } }
            [Dependent] partial class B { [Injected, New, Obsolete("", true)] public Part Old { set => N++; } [Injected, New] volatile Part _part; public int N; }
            partial class B { [Injected] partial void Start(in IEvent<string> events); partial void Start(in IEvent<string> events) => N += _part.Services is null ? 0 : 1; }
            """, "s.Get<B>().N", "2"),
        new("""
            [Dependent] class Part : IParsed { public static int Zero => 0; }
            interface I : IParsed; [Dependent] class Only : I { public static int Zero => 0; }
            [Vetoed] class Base { [Injected] protected internal I Value { protected get; set; } }
            [Dependent] class B : Base { [Injected] int Start(Part part) => 0; public bool IsSet => Value is Only; }
            """, "s.Get<B>().IsSet", "True"),
        new("""
            [Dependent] class B { public int N; [Injected, System.Diagnostics.Conditional("NEVER")] public void Start() => N++; }
            """, "s.Get<B>().N", "1"),
    ];

    private static Shape[] Producers =>
    [
        new("record Made(int N); struct Maker { [Producer] static Made Make() => new(1); }", "s.Get<Made>().N", "1"),
        new("record Made(int N); interface IMaker { [Producer] static Made Make() => new(1); }", "s.Get<Made>().N", "1"),
        new("record Made(int N); static class Maker { [Producer] static Made Make(this IServiceProvider s, sbyte n = 1) => new(n); }", "s.Get<Made>().N", "1"),
        new("record Made(int N); class Maker { static Made _made = new(1); [Producer] ref readonly Made Make() => ref _made; }", "s.Get<Made>().N", "1"),
        new("record Made(int N); static class Maker { [Producer, Obsolete(\"\", true)] public static Made Make => new(1); }", "s.Get<Made>().N", "1"),
        new("record Made(int N); record Maker { [Producer] public Made Make { private get; init; } = new(1); }", "s.Get<Made>().N", "1"),
        new("""
            interface I : IParsed { int N { get; } } class Made : I { public static int Zero => 0; public int N => 1; }
            class Maker { [Producer, RequestScoped, Logged] public virtual I Make() => new Made(); void End([Disposes] I made) { } }
            [Dependent] record User(I Made);
            """, "s.Get<User>().Made.N", "*1"),
        new("""
            class Made<T> { public virtual T? Value { get; set; } }
            static class Maker { [Producer, RequestScoped] static Made<(int A, int B)> Make() => new() { Value = (1, 2) }; static void End([Disposes] Made<(int, int)> made) { } }
            [ApplicationScoped] record User(Made<(int X, int Y)> Made);
            """, "s.Get<User>().Made.Value.Y", "2"),
        new("""
            interface I<T>; class Made<T> : I<T>, IParsed { public static int Zero => 0; }
            static class Maker<T> where T : IParsed { [Producer] static Made<T> Make() => new(); }
            """, "s.Get<I<Pet>>() is Made<Pet>", "True"),
    ];
}
