using Microsoft.CodeAnalysis.CSharp;

namespace Phased.Generator.Injection.Tests;

/// <summary>
/// Compiles many shapes of C# at once, each in a namespace of its own. None may cause a warning, and each must give its result.
/// A result begins with a <c>*</c> for each call that was intercepted.
/// </summary>
public sealed class MatrixTests
{
    private const string Common = """
        #pragma warning disable CS0612, CS0618, TRIAL1
        class Logged : InterceptorBindingAttribute;
        [Interceptor(Priority = 1), Logged] class Logger : IMethodInterceptor
        {
            public static string Seen = "";
            public ValueTask<object?> InvokeAsync(Invocation call) { Seen += "*"; return call.ProceedAsync(); }
        }
        static class Services { public static T Get<T>(this IServiceProvider s) where T : notnull => s.GetRequiredService<T>(); }
        interface IParsed { static abstract int Zero { get; } }
        class Animal;
        class Pet : Animal, IComparable, IParsed { public static int Zero => 0; public int CompareTo(object? other) => 0; }

        """;

    public static TheoryData<LanguageVersion> Languages => [LanguageVersion.CSharp12, LanguageVersion.CSharp14];

    [Theory, MemberData(nameof(Languages))]
    public Task EachMethod_InEachKindOfBean_CompilesAndIsCalled(LanguageVersion language) => CheckAsync(MethodShapes.All, language);

    [Theory, MemberData(nameof(Languages))]
    public Task EachShapeOfClass_CompilesAndWorks(LanguageVersion language) => CheckAsync(ClassShapes.All, language);

    private static async Task CheckAsync(Shape[] shapes, LanguageVersion language)
    {
        var namespaces = shapes.Select((shape, i) =>
            $"namespace N{i} {{ {shape.Source}\n static class Case {{ public static object? Run(IServiceProvider s) => {shape.Use}; }} }}\n");
        var project = new BeanProject($$"""
            {{Common}}{{string.Concat(namespaces)}}
            partial class Program
            {
                public static string Run()
                {
                    var provider = Build();
                    Func<IServiceProvider, object?>[] cases = [{{string.Join(", ", shapes.Select((_, i) => $"N{i}.Case.Run"))}}];
                    return string.Join('\n', cases.Select(run =>
                    {
                        using var scope = provider.CreateScope();
                        Logger.Seen = "";
                        try { return run(scope.ServiceProvider) is var result ? Logger.Seen + result : ""; }
                        catch (Exception fault) { return fault.Message.ReplaceLineEndings(" "); }
                    }));
                }
            }
            """)
        { Language = language };

        var warnings = await project.WarningsAsync();
        Assert.True(warnings.Length == 0, BeanProject.Describe(warnings));
        var wrong = shapes.Zip(project.Run().Split('\n')).Where(pair => pair.First.Result != pair.Second).ToList();
        Assert.True(wrong.Count == 0, string.Join('\n', wrong.Select(pair => $"Got '{pair.Second}' from {pair.First}")));
    }
}

/// <param name="Source">Declarations.</param>
/// <param name="Use">An expression that uses them, given a scope <c>s</c>.</param>
/// <param name="Result">What that gives.</param>
internal sealed record Shape(string Source, string Use, string Result);
