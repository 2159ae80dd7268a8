namespace Phased.Injection.Tests;

public sealed class InterceptorTests : BeanTest
{
    public interface ICalculator
    {
        int Add(int left, int right);

        Task<T> EchoAsync<T>(T value);

        ValueTask FailAsync();

        bool TryHalve(ref int value, out int rest);

        int Plain();
    }

    [Fact]
    public async Task Call_ThroughAnInterfaceOfASealedClass_IsInterceptedWhateverTheSignature()
    {
        var calculator = Get<ICalculator>();
        var value = 7;

        Assert.Equal(3, calculator.Add(1, 2));
        Assert.Equal("echo", await calculator.EchoAsync("echo"));
        await Assert.ThrowsAsync<FormatException>(async () => await calculator.FailAsync());
        Assert.True(calculator.TryHalve(ref value, out var rest));
        Assert.Equal(3, value);
        Assert.Equal(1, rest);
        Assert.Equal(0, calculator.Plain());

        Wrote("Calculator.Add(1, 2)", "= 3", "Calculator.EchoAsync(echo)", "= echo", "Calculator.FailAsync()", "Calculator.TryHalve(7, )", "= True");
    }

    [Fact]
    public void Resolve_AClassWhoseCallsWouldSkipInterceptors_Throws() =>
        Assert.Contains("would skip Logger", Assert.Throws<InvalidOperationException>(Get<Calculator>).Message);

    [Fact]
    public void Call_ItsOwnVirtualMethod_IsInterceptedEvenFromTheConstructor()
    {
        var report = Get<Report>();
        Wrote("Report.Line()", "= line");

        Assert.Equal("line", report.Print());
        Wrote("Report.Line()", "= line");
    }

    [Fact]
    public void Call_WithSeveralInterceptors_PassesThemByPriorityAndSharesData()
    {
        Assert.Equal(42, Get<Layered>().Twice(1));

        Wrote("outer", "Layered.Twice(21)", "= 42", "inner saw outer");
    }

    [Fact]
    public void Call_WithBindingMembers_MatchesByValueAndTheNearestWins()
    {
        var vault = Get<Vault>();

        Assert.Equal(["denied for class", "opened", "denied for method"], [vault.Inherits(), vault.Overrides(), vault.Notes()]);
    }

    [Fact]
    public async Task Proceed_CalledAgain_RetriesTheRestOfTheChain()
    {
        Assert.Equal(3, await Get<Flaky>().TryAsync());
        Assert.Equal(3, Journal.Take().Count(line => line == "Flaky.TryAsync()"));
    }

    [Fact]
    public void Call_AProducerAndADisposer_AreIntercepted()
    {
        InScope<Baked>(_ => { });

        Wrote("Bakery.Bake()", "= Bread { }", "Bakery.Eat(Bread { })", "= ");
    }

    [Fact]
    public void Call_ASyncMethodUnderABlockedContext_DoesNotDeadlock()
    {
        var layered = Get<Layered>();
        var outer = SynchronizationContext.Current;
        SynchronizationContext.SetSynchronizationContext(new DeafContext());
        try
        {
            Assert.Equal(42, layered.Twice(1));
        }
        finally
        {
            SynchronizationContext.SetSynchronizationContext(outer);
        }
    }

    [Fact]
    public void Resolve_ABeanWithoutInterceptors_IsTheClassItself() => Assert.IsType<ResolutionTests.Card>(Provider.GetRequiredKeyedService<ResolutionTests.IPayment>(new TagAttribute("card")));

    public sealed class LoggedAttribute : InterceptorBindingAttribute;

    public sealed class LayeredAttribute : InterceptorBindingAttribute;

    public sealed class RetriedAttribute : InterceptorBindingAttribute;

    public sealed class SecuredAttribute(bool isOn) : InterceptorBindingAttribute
    {
        public bool IsOn { get; } = isOn;

        [NonBinding]
        public string Note { get; set; } = "";
    }

    [Stereotype, Dependent, Layered, AttributeUsage(AttributeTargets.Class)]
    public sealed class ServiceAttribute : Attribute;

    [Interceptor(Priority = 10), Logged]
    public sealed class Logger(Journal journal) : IMethodInterceptor
    {
        public async ValueTask<object?> InvokeAsync(Invocation call)
        {
            journal.Write($"{call.Target.GetType().Name}.{call.MethodName}({string.Join(", ", call.Arguments)})");
            var result = await call.ProceedAsync();
            journal.Write($"= {result}");
            return result;
        }
    }

    [Interceptor, Logged]
    public sealed class Disabled : IMethodInterceptor
    {
        public ValueTask<object?> InvokeAsync(Invocation call) => throw new InvalidOperationException("It has no priority.");
    }

    [Interceptor(Priority = 1), Layered]
    public sealed class Outer(Journal journal) : IMethodInterceptor
    {
        public async ValueTask<object?> InvokeAsync(Invocation call)
        {
            await Task.Yield();
            journal.Write("outer");
            call.Arguments[0] = 21;
            var result = await call.ProceedAsync();
            journal.Write((string)call.ContextData["note"]!);
            return result;
        }
    }

    [Interceptor(Priority = 20), Layered, Logged]
    public sealed class Inner : IMethodInterceptor
    {
        public ValueTask<object?> InvokeAsync(Invocation call)
        {
            call.ContextData["note"] = "inner saw outer";
            return call.ProceedAsync();
        }
    }

    [Interceptor(Priority = 1), Secured(true)]
    public sealed class Guard : IMethodInterceptor
    {
        public ValueTask<object?> InvokeAsync(Invocation call) => new($"denied for {call.GetBinding<SecuredAttribute>()!.Note}");
    }

    [Interceptor(Priority = 1), Retried]
    public sealed class Retrier : IMethodInterceptor
    {
        public async ValueTask<object?> InvokeAsync(Invocation call)
        {
            try
            {
                return await call.ProceedAsync();
            }
            catch (FormatException)
            {
                return await InvokeAsync(call);
            }
        }
    }

    [Dependent]
    public sealed class Calculator : ICalculator
    {
        [Logged]
        public int Add(int left, int right) => left + right;

        [Logged]
        public async Task<T> EchoAsync<T>(T value)
        {
            await Task.Yield();
            return value;
        }

        [Logged]
        ValueTask ICalculator.FailAsync() => throw new FormatException();

        [Logged]
        public bool TryHalve(ref int value, out int rest)
        {
            (value, rest) = Math.DivRem(value, 2);
            return true;
        }

        public int Plain() => 0;
    }

    [Dependent]
    public class Report
    {
        public Report() => Print();

        public string Print() => Line();

        [Logged]
        protected virtual string Line() => "line";
    }

    [Service]
    public class Layered
    {
        [Logged]
        public virtual int Twice(int value) => value * 2;
    }

    [Dependent, Secured(true, Note = "class")]
    public class Vault
    {
        public virtual string Inherits() => "opened";

        [Secured(false)]
        public virtual string Overrides() => "opened";

        [Secured(true, Note = "method")]
        public virtual string Notes() => "opened";
    }

    [Dependent]
    public class Flaky
    {
        private int _attempts;

        [Retried, Logged]
        public virtual ValueTask<int> TryAsync() => ++_attempts < 3 ? throw new FormatException() : new(_attempts);
    }

    public sealed record Bread;

    [ApplicationScoped, Logged]
    public sealed class Bakery
    {
        [Producer]
        private Bread Bake() => new();

        private void Eat([Disposes] Bread bread)
        {
        }
    }

    [Dependent]
    public sealed record Baked(Bread Bread);

    private sealed class DeafContext : SynchronizationContext
    {
        public override void Post(SendOrPostCallback d, object? state) => throw new InvalidOperationException("The thread of this context is blocked.");
    }
}
