namespace Phased.Generator.Injection.Tests;

/// <summary>Legal code that is hard to generate for. It must compile without a report, and run.</summary>
public sealed class ShapeTests
{
    [Fact]
    public void Proxy_EveryKindOfMember_IsForwarded() => Assert.Equal("1 2 b 3 x 9 raised 4 7 default 5 a,b 6", new BeanProject("""
        interface IBase<T> { T this[int index] { get; set; } event Action Raised; }
        interface IWide : IBase<string>, IDisposable
        {
            (int a, int b) Pair(in int x, params int[] rest);
            T? Pick<T>(T? value) where T : struct;
            T? Maybe<T>(T? value) where T : class;
            int Length(scoped ReadOnlySpan<char> text);
            ref int Cell();
            int @class { get; init; }
            void Raise();
            string Body() => "default";
        }
        abstract class Root { public virtual int Both { get; set; } protected abstract int Secret(); public abstract Root Self(); internal virtual int Inner => 7; }
        [RequestScoped]
        class Wide(IEvent<string> events) : Root, IWide
        {
            int _cell = 9; string _text = "";
            public virtual string this[int index] { get => _text; set => _text = value; }
            public virtual event Action? Raised;
            public virtual required string Needed { get; set; }
            public virtual int Guarded { get; protected set; } = 5;
            public override int Both => base.Both;
            public virtual (int a, int b) Pair(in int x, params int[] rest) => (x, rest[0]);
            public virtual T? Pick<T>(T? value) where T : struct => value;
            T? IWide.Maybe<T>(T? value) where T : class => value;
            public virtual int Length(scoped ReadOnlySpan<char> text) => text.Length;
            public virtual ref int Cell() => ref _cell;
            public virtual int @class { get; init; }
            public virtual void Raise() => Raised?.Invoke();
            protected override int Secret() => 0;
            public override Wide Self() => this;
            public void Dispose() { }
            ~Wide() => _text.ToString();
        }
        static class Lists
        {
            [Producer, RequestScoped] static List<string> Names() => ["a", "b"];
            [Producer, RequestScoped] static Dictionary<string, int> Ages() => new() { ["x"] = 6 };
            [Producer, RequestScoped] static System.IO.Stream Stream() => new System.IO.MemoryStream();
            [Producer, SessionScoped] static System.Data.IDbConnection Connection() => null!;
            [Producer, SessionScoped] static System.IO.TextWriter Writer() => null!;
            [Producer, SessionScoped] static Microsoft.Extensions.Logging.ILogger Logger() => null!;
            [Producer, RequestScoped] static System.Xml.XmlNodeList Nodes() => null!;
            [Producer, RequestScoped] static ValueType Boxed() => 1;
            [Producer, RequestScoped] static int[] Numbers() => [];
            [Producer, RequestScoped] static Func<int> Function() => () => 1;
            [Producer, RequestScoped] static DayOfWeek Day() => default;
            [Producer, RequestScoped] static Task<int> Later() => Task.FromResult(1);
            [Producer] static (int, string name) Tuple() => default;
            [Producer, Named] static dynamic Anything() => 1;
        }
        [ApplicationScoped] record Holder(IWide Face, Wide Class, Root Root, IList<string> Names, IReadOnlyDictionary<string, int> Ages);
        partial class Program
        {
            public static string Run()
            {
                using var scope = Build().CreateScope();
                var (face, wide, root, names, ages) = scope.ServiceProvider.GetRequiredService<Holder>();
                var heard = "";
                (face[0], wide.Both) = ("b", 4);
                wide.Raised += () => heard = "raised";
                face.Raise();
                object?[] all =
                [
                    face.Pair(1, 2).a, wide.Pick<int>(2), wide[0], face.Length("abc"), ((IWide)wide).Maybe("x"), face.Cell(), heard, root.Both, root.Inner,
                    face.Body(), wide.Self().Guarded, string.Join(',', names), ages["x"],
                ];
                return string.Join(' ', all);
            }
        }
        """).Run());

    [Fact]
    public void Intercept_GenericInheritedAndOverloadedMethods_AreWrapped() => Assert.Equal("Find Find Find Save Map Value Stream Own|1 text 2 3 4", new BeanProject("""
        class Logged : InterceptorBindingAttribute;
        [Interceptor(Priority = 1), Logged] class Logger : IMethodInterceptor
        {
            public static List<string> Seen = [];
            public ValueTask<object?> InvokeAsync(Invocation call) { Seen.Add(call.MethodName); return call.ProceedAsync(); }
        }
        interface IRepo<T> { Task<object?> Save(T item); TOut Map<TOut>(Func<T, TOut> map) where TOut : struct; }
        abstract class Base<T>
        {
            public virtual T Find(T key) => key;
            public virtual string Find(string key, int skip = 0) => key;
            [PostConstruct] private void Start() { }
        }
        namespace @event
        {
            [Dependent, Logged] class Repo<T> : Base<T>, IRepo<T> where T : unmanaged
            {
                public required string Needed { get; init; }
                protected Repo(in Module module) { }
                public override T Find(T key) => base.Find(key);
                public virtual Task<object?> Save(T item) => Task.FromResult<object?>(item);
                public virtual TOut Map<TOut>(Func<T, TOut> map) where TOut : struct => map(default);
                internal virtual ValueTask<T?> Value() => default;
                public virtual async IAsyncEnumerable<int> Stream() { await Task.Yield(); yield return 1; }
                [Producer] private List<T> Own() => [];
            }
        }
        [Dependent] class Module;
        [Dependent] record User(@event.Repo<int> Class, IRepo<int> Face, IInstance<List<int>> Lists);
        partial class Program
        {
            public static string Run()
            {
                var (repo, face, lists) = Build().GetRequiredService<User>();
                object?[] all = [repo.Find(1), repo.Find(key: "text"), ((Base<int>)repo).Find(2), face.Save(3).Result, face.Map(x => x + 4)];
                _ = (repo.Value().Result, repo.Stream(), lists.Get());
                return $"{string.Join(' ', Logger.Seen)}|{string.Join(' ', all)}";
            }
        }
        """).Run());

    [Fact]
    public void Intercept_DefaultMembersAndBindingsOfInterfaces_AreWrapped() => Assert.Equal("Greet Echo Greet Name Marked", new BeanProject("""
        class Logged : InterceptorBindingAttribute;
        [Interceptor(Priority = 1), Logged] class Logger : IMethodInterceptor
        {
            public static List<string> Seen = [];
            public ValueTask<object?> InvokeAsync(Invocation call) { Seen.Add(call.MethodName); return call.ProceedAsync(); }
        }
        interface IGreeter<T> { string Name(); string Greet() => "hi " + Name(); Task<U> Echo<U>(U value, T other) => Task.FromResult(value); }
        interface IMarked { [Logged] void Marked(); void Unmarked(); }
        [Dependent, Logged] sealed class Sealed : IGreeter<int> { public string Name() => ""; }
        [Dependent, Logged] class Open : IGreeter<string> { public int Count { get; set; } public virtual string Name() => ""; }
        [Dependent] sealed class Mark : IMarked { public void Marked() { } public void Unmarked() { } }
        [Dependent] record User(IGreeter<int> Sealed, IGreeter<string> Open, IMarked Mark, Open Class);
        partial class Program
        {
            public static string Run()
            {
                var user = Build().GetRequiredService<User>();
                _ = (user.Sealed.Greet(), user.Sealed.Echo("a", 1).Result, user.Open.Greet());
                user.Mark.Marked();
                user.Mark.Unmarked();
                return string.Join(' ', Logger.Seen);
            }
        }
        """).Run());

    [Fact]
    public void Intercept_OverloadedObserversAndABeanGivenAsObject_CallsEachThroughItsOwnInterceptors() => Assert.Equal("[On] plain task metadata [Run] run", new BeanProject("""
        class Logged : InterceptorBindingAttribute;
        [Interceptor(Priority = 1), Logged] class Logger : IMethodInterceptor
        {
            public static List<string> Seen = [];
            public ValueTask<object?> InvokeAsync(Invocation call) { Seen.Add($"[{call.MethodName}]"); return call.ProceedAsync(); }
        }
        interface IWork { void Run(); }
        [ApplicationScoped, Named] sealed class Work : IWork
        {
            [Logged] public void Run() => Logger.Seen.Add("run");
            [Logged] void On([Observes(Priority = 1)] string e) => Logger.Seen.Add("plain");
            async Task On([Observes(Priority = 2)] string e, System.Threading.CancellationToken token) => Logger.Seen.Add("task");
            void On([Observes(Priority = 3)] string e, EventMetadata metadata) => Logger.Seen.Add("metadata");
        }
        [Dependent] record User([Named("work")] object Work, IEvent<string> Events);
        partial class Program
        {
            public static string Run()
            {
                var user = Build().GetRequiredService<User>();
                user.Events.Fire("");
                ((IWork)user.Work).Run();
                return string.Join(' ', Logger.Seen);
            }
        }
        """).Run());

    [Fact]
    public void Build_NestedKeywordAndNullableShapes_Run() => Assert.Equal("True 3 x 2 5 q 1", new BeanProject("""
        class Logged : InterceptorBindingAttribute;
        [Interceptor(Priority = 1), Logged] class Logger : IMethodInterceptor { public ValueTask<object?> InvokeAsync(Invocation call) => call.ProceedAsync(); }
        interface IStore<in TKey, TValue> where TKey : notnull
        {
            bool TryGet(TKey key, [System.Diagnostics.CodeAnalysis.MaybeNullWhen(false)] out TValue value);
            ValueTask<T?> Find<T>(T? seed, ref readonly int at) where T : notnull;
            int Sum(params IEnumerable<int> @params);
            static int Zero => 0;
            sealed int Twice() => Sum(1, 1);
        }
        static class Outer<TOuter>
        {
            [Dependent] internal sealed record Inner<T>(IEvent<string> @event) { public int Count => 5; }
        }
        namespace Shop.System
        {
            [RequestScoped, Logged] sealed class @record : IStore<string, string>
            {
                public bool TryGet(string key, out string value) => (value = key) != null;
                ValueTask<T?> IStore<string, string>.Find<T>(T? seed, ref readonly int at) where T : default => new(seed);
                public int Sum(params IEnumerable<int> @params) => @params.Sum();
            }
            abstract class Base<T> { public virtual U Same<U>(U value) where U : T => value; }
            [RequestScoped, Logged] class @required : Base<IComparable>;
            [RequestScoped, Logged] class @scoped : Base<object>;
        }
        [Decorator(Priority = 1)] abstract class Cache<K, V>([Delegate] IStore<K, V> inner) : IStore<K, V> where K : notnull
        {
            public abstract bool TryGet(K key, out V value);
            public abstract ValueTask<T?> Find<T>(T? seed, ref readonly int at) where T : notnull;
            public int Sum(params IEnumerable<int> @params) => inner.Sum(@params);
        }
        [ApplicationScoped] sealed record User(IStore<string, string> Store, Outer<int>.Inner<string?> Inner, Shop.System.@required Text, Shop.System.@scoped Number);
        partial class Program
        {
            public static string Run()
            {
                using var scope = Build().CreateScope();
                var (store, inner, text, number) = scope.ServiceProvider.GetRequiredService<User>();
                var at = 0;
                return $"{store.TryGet("k", out _)} {store.Sum(1, 2)} {store.Find("x", in at).Result} {store.Twice()} {inner.Count} {text.Same("q")} {number.Same(1)}";
            }
        }
        """).Run());

    [Fact]
    public void Transactional_WithoutContexts_UsesAmbientTransactionsOnTheSameInstance() => Assert.Equal("0 1 0 none", new BeanProject("""
        [RequestScoped, Transactional] class Work(IEvent<string> events)
        {
            public List<string?> Seen { get; } = [];
            void See() => Seen.Add(System.Transactions.Transaction.Current?.TransactionInformation.LocalIdentifier);
            public virtual async Task Outer() { See(); Inner(); await Task.Yield(); See(); await Outside(); }
            [Transactional(Propagation.RequiresNew)] public virtual void Inner() => See();
            [Transactional(Propagation.NotSupported)] public virtual async ValueTask Outside() { await Task.Yield(); See(); }
        }
        [ApplicationScoped] class Worker : BackgroundService
        {
            [ActivateRequestScope] protected override Task ExecuteAsync(System.Threading.CancellationToken token) => Task.CompletedTask;
        }
        partial class Program
        {
            public static string Run()
            {
                using var scope = Build().CreateScope();
                var work = scope.ServiceProvider.GetRequiredService<Work>();
                Task.Run(work.Outer).Wait();
                return string.Join(' ', work.Seen.Select(id => id is null ? "none" : $"{work.Seen.IndexOf(id)}"));
            }
        }
        """).Run());

    [Fact]
    public void Qualifiers_EqualOnlyOnceBuilt_AreNoError() => Assert.Equal("Small Admin key\"\n", new BeanProject("""
        class Size : QualifierAttribute { public int Value { get; set; } = 1; }
        class Role(string name) : QualifierAttribute { public string Name { get; } = name.ToLowerInvariant(); }
        class Setting(string text) : QualifierAttribute { [NonBinding] public string Key { get; } = text; }
        [Dependent, Size(Value = 1)] class Small;
        [Dependent, Role("admin")] class Admin;
        class Settings { [Producer, Setting("")] string Read(InjectionPoint point) => point.GetAttribute<Setting>()!.Key; }
        class Double : Small;
        [Dependent] record User([Size] Small Small, [Role("ADMIN")] Admin Admin, [Setting("key\"\n")] string Setting);
        partial class Program
        {
            public static string Run() => Build().GetRequiredService<User>() is var user ? $"{user.Small} {user.Admin} {user.Setting}" : "";
        }
        """).Run());

    [Fact]
    public void Observer_OnAnInterceptedBean_KeepsItsBatchItsMetadataAndItsPolicy() => Assert.Equal("around 2 2 timed out, no retry on FormatException", new BeanProject("""
        #pragma warning disable PHD9001
        using Phased.Extensibility;
        record Changed(int Id);
        class Logged : InterceptorBindingAttribute;
        [Interceptor(Priority = 1), Logged]
        class Logging : IMethodInterceptor
        {
            public ValueTask<object?> InvokeAsync(Invocation call) { Program.Seen += "around "; return call.ProceedAsync(); }
        }
        [Dependent] class Search;
        [Dependent, Logged]
        class Indexer
        {
            public virtual Task On(
                [ObservesAsync(Durable = true, BatchSize = 9, TimeoutSeconds = 0.01, DontRetryOn = [typeof(FormatException)])] IReadOnlyList<Changed> events,
                IReadOnlyList<EventMetadata> metadata,
                Search search,
                System.Threading.CancellationToken token)
            {
                Program.Seen += $"{events.Count} {metadata.Count} ";
                return Task.Delay(-1, token);
            }
        }
        partial class Program
        {
            public static string Seen = "";
            public static string Run()
            {
                var dispatcher = Build().GetRequiredService<IEventDispatcher>();
                var observer = dispatcher.PlanFor(typeof(Changed), QualifierSet.None).Durable[0];
                var one = new ObserverDelivery(observer, new(new Changed(1), QualifierSet.None, null), TransactionOutcome.Committed);
                try { dispatcher.DeliverAsync([one, one], 1, null, default).AsTask().GetAwaiter().GetResult(); }
                catch (TimeoutException) { Seen += "timed out"; }
                return $"{Seen}, no retry on {observer.Policy.DontRetryOn[0].Name}";
            }
        }
        """).Run());
}
