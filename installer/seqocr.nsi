; The installer for Windows, which `build` compiles. It installs for one user, and never touches the documents folder.

Target amd64-unicode
SetCompressor ${COMPRESSOR}
RequestExecutionLevel user
ManifestDPIAware true
Name seqocr
BrandingText "seqocr ${VERSION}"
OutFile "${OUTPUT}"

!include LogicLib.nsh
!include MUI2.nsh
!include WinVer.nsh

; The place cannot be chosen, so the folder that is removed whole can hold nothing of the user's.
!define HOME "$LOCALAPPDATA\Programs\seqocr"
!define PYTHON "${HOME}\python"
!define STATE "$LOCALAPPDATA\seqocr"
!define SHORTCUT "$SMPROGRAMS\seqocr.lnk"
!define ENTRY "Software\Microsoft\Windows\CurrentVersion\Uninstall\seqocr"
; With -I, another Python on the computer and its settings are of no account.
!define ARGUMENTS '-I "${PYTHON}\start.pyw"'

!define MUI_ICON "${FILES}/seqocr.ico"
!define MUI_UNICON "${FILES}/seqocr.ico"
!define MUI_FINISHPAGE_TEXT "$(Installed)"
!define MUI_FINISHPAGE_RUN
!define MUI_FINISHPAGE_RUN_FUNCTION Start
!define MUI_UNCONFIRMPAGE_TEXT_TOP "$(BooksStay)"
!insertmacro MUI_PAGE_LICENSE "${NOTICE}"
!insertmacro MUI_PAGE_INSTFILES
!insertmacro MUI_PAGE_FINISH
!insertmacro MUI_UNPAGE_CONFIRM
!insertmacro MUI_UNPAGE_INSTFILES
!insertmacro MUI_LANGUAGE English
!insertmacro MUI_LANGUAGE French

LangString Installed ${LANG_ENGLISH} "seqocr is in the Start menu. It opens in your browser, and keeps your books in the folder seqocr of your documents."
LangString Installed ${LANG_FRENCH} "seqocr est dans le menu Démarrer. Il s’ouvre dans votre navigateur, et garde vos livres dans le dossier seqocr de vos documents."
LangString BooksStay ${LANG_ENGLISH} "seqocr will be removed. Your books stay in your documents."
LangString BooksStay ${LANG_FRENCH} "seqocr va être supprimé. Vos livres restent dans vos documents."
LangString Running ${LANG_ENGLISH} "seqocr is running. Open it from the Start menu, choose Quit, and try again."
LangString Running ${LANG_FRENCH} "seqocr est en marche. Ouvrez-le depuis le menu Démarrer, choisissez Quitter, puis réessayez."
LangString TooOld ${LANG_ENGLISH} "seqocr needs Windows 10 or later."
LangString TooOld ${LANG_FRENCH} "seqocr demande Windows 10 ou plus récent."

; A program that is running cannot be opened for writing.
!macro RemoveProgram
  ${While} ${FileExists} "${PYTHON}\pythonw.exe"
    ClearErrors
    FileOpen $0 "${PYTHON}\pythonw.exe" a
    ${IfNot} ${Errors}
      FileClose $0
      ${Break}
    ${EndIf}
    ${If} ${Cmd} `MessageBox MB_RETRYCANCEL|MB_ICONEXCLAMATION "$(Running)" /SD IDCANCEL IDCANCEL`
      SetErrorLevel 2
      Quit
    ${EndIf}
  ${EndWhile}
  RMDir /r "${PYTHON}"
!macroend

Function .onInit
  ${IfNot} ${AtLeastWin10}
    MessageBox MB_ICONSTOP "$(TooOld)" /SD IDOK
    Abort
  ${EndIf}
  StrCpy $INSTDIR "${HOME}"
FunctionEnd

Function Start
  ExecShell open "${SHORTCUT}"
FunctionEnd

Section
  !insertmacro RemoveProgram ; so that nothing of an earlier version stays
  SetOutPath "${HOME}"
  ; First, so that an installation that breaks off can be removed.
  WriteUninstaller "${HOME}\uninstall.exe"
  WriteRegStr HKCU "${ENTRY}" DisplayName seqocr
  WriteRegStr HKCU "${ENTRY}" DisplayVersion "${VERSION}"
  WriteRegStr HKCU "${ENTRY}" DisplayIcon "${PYTHON}\seqocr.ico"
  WriteRegStr HKCU "${ENTRY}" UninstallString '"${HOME}\uninstall.exe"'
  WriteRegDWORD HKCU "${ENTRY}" EstimatedSize ${KILOBYTES}
  WriteRegDWORD HKCU "${ENTRY}" NoModify 1
  WriteRegDWORD HKCU "${ENTRY}" NoRepair 1
  SetOutPath "${PYTHON}"
  File /r "${FILES}/*"
  SetOutPath "$PROFILE" ; where the shortcut starts: a browser inherits that folder, and would keep ours from being removed
  CreateShortcut "${SHORTCUT}" "${PYTHON}\pythonw.exe" '${ARGUMENTS}' "${PYTHON}\seqocr.ico"
SectionEnd

Section Uninstall
  !insertmacro RemoveProgram
  Delete "${SHORTCUT}"
  Delete "${HOME}\uninstall.exe"
  RMDir "${HOME}"
  Delete "${STATE}\*.lock"
  Delete "${STATE}\*.json"
  Delete "${STATE}\errors.log"
  Delete "${STATE}\origins.sqlite"
  RMDir "${STATE}"
  DeleteRegKey HKCU "${ENTRY}"
SectionEnd
